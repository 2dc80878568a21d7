import type { CallOptions, DiscoverQuery, DiscoverResult, Match, PervasiveNode } from '../../node/index.js'
import { parseSignature } from '../../objects/dsl-signature.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { LIMITS, PLAN_LIMITS } from '../../objects/limits.js'
import { sleep } from '../../objects/waiting.js'
import { quoted } from '../../text/mistake.js'
import type { TaskStep, Workflow } from '../language/index.js'
import { Standing } from './standing.js'
import { parametersOf, takesJson } from './task-input.js'

// How a step becomes a query. The planner and the engine share it, so that they see the same providers.

export interface Wait {
  signal?: AbortSignal
  /** Milliseconds to wait for the network. */
  timeout?: number
}

export interface Binding {
  target: DiscoverQuery
  options: Pick<CallOptions, 'provider' | 'policies' | 'optimize'>
  /** For `inputFor`. An input that is made for it means the same to all that `target` finds. */
  contract: Match
}

type Found = DiscoverResult & { query: DiscoverQuery }

/** Waits for a provider, as `call` does. Fails with `NO_PROVIDER`. */
export async function bindStep(
  node: PervasiveNode,
  workflow: Pick<Workflow, 'features' | 'optimize'>,
  step: TaskStep,
  { signal, timeout = LIMITS.discoverTimeout }: Wait = {}
): Promise<Binding> {
  const giveUpAt = performance.now() + timeout
  const left = (): number => Math.ceil(giveUpAt - performance.now())
  for (;;) {
    const found = await findProviders(node, workflow, step, { signal, timeout: Math.max(1, left()) })
    const matches = await eligible(node, step, found, { signal, timeout })
    const contract = matches.find(takesJson) ?? matches[0]
    if (contract !== undefined) {
      const namesOf = (match: Match): string => String(step.positional && parametersOf(match))
      const isUniform = matches.every((match) => namesOf(match) === namesOf(contract))
      const provider = step.provider === 'self' ? node.did : step.provider
      return {
        target: { ...found.query, ...(!isUniform && { capability: contract.cid }) },
        options: { provider, policies: step.policies, optimize: workflow.optimize },
        contract
      }
    }
    if (left() <= PLAN_LIMITS.searchPause) throw new PervasiveError('NO_PROVIDER', absence(step, found))
    await sleep(PLAN_LIMITS.searchPause, signal)
  }
}

/** Those that could get the input, so that no other shapes it. If there are none, all: `call` then says why. */
async function eligible(
  node: PervasiveNode,
  step: TaskStep,
  { query, matches }: Found,
  wait: Wait
): Promise<Match[]> {
  if (matches.every(({ cid }) => cid === matches[0]?.cid)) return matches
  const { policies, provider } = step
  const allowed =
    policies.length === 0 ? matches : (await allPages(node, { ...query, policies }, wait)).matches
  const standing = new Standing(node)
  const verdicts = await Promise.all(
    allowed.map(async (match) => provider !== undefined || standing.mayGetInput(match))
  )
  const kept = allowed.filter((_, index) => verdicts[index])
  return kept.length > 0 ? kept : matches
}

/** Who advertises what a step names, whatever its policies say of them. */
export async function findProviders(
  node: PervasiveNode,
  { features }: Pick<Workflow, 'features'>,
  { name, using, provider }: TaskStep,
  wait: Wait
): Promise<Found> {
  const byName = parseSignature(`${name}()`) === undefined ? { name } : { signature: name }
  const query: DiscoverQuery = {
    ...(using === undefined ? byName : { capability: `cid:${using}` }),
    ...(features.length > 0 && { features }),
    ...(provider !== undefined &&
      provider !== 'anyone' && { provider: provider === 'self' ? node.did : provider })
  }
  try {
    return { query, ...(await allPages(node, query, wait)) }
  } catch (cause) {
    if (using === undefined || !hasCode(cause, 'NOT_FOUND')) throw cause
    const advice = `Add the contract with "pervasive spec add FILE", or label a provider's with "pervasive contract CID --as LABEL".`
    throw new PervasiveError('NOT_FOUND', `${cause.message}. ${advice}`, { cause })
  }
}

export async function allPages(
  node: PervasiveNode,
  query: DiscoverQuery,
  wait: Wait
): Promise<DiscoverResult> {
  let page = await node.discover(query, wait)
  const { matches, nearMisses } = page
  for (let read = 1; page.next !== undefined && read < PLAN_LIMITS.pages; read++) {
    page = await node.discover(query, { ...wait, cursor: page.next })
    matches.push(...page.matches)
  }
  return { matches, nearMisses, complete: page.complete && page.next === undefined }
}

/** Says that nothing matched, and what came close. */
export function absence({ name, using }: TaskStep, { nearMisses = [] }: DiscoverResult): string {
  const wanted = using === undefined ? quoted(name) : `the contract ${quoted(using)}`
  const near = nearMisses.map((miss) => `${miss.name} (${miss.reason})`).join('; ')
  const advice =
    using === undefined
      ? 'Check the name, and that this node has peers.'
      : `"using" asks for that very contract, whatever the step's name. A peer that has it serves it with "pervasive provide CONTRACT -- COMMAND".`
  return `No provider was found for ${wanted}. ${near === '' ? advice : `Near misses: ${near}.`}`
}
