import type { Contract, Match, PervasiveNode } from '../../node/index.js'
import { encodeBlock } from '../../objects/block.js'
import { hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { LIMITS, PLAN_LIMITS } from '../../objects/limits.js'
import { formatPrice, isFree } from '../../objects/price.js'
import { printable } from '../../schema/printable.js'
import { readSchema } from '../../schema/read-schema.js'
import { quoted } from '../../text/mistake.js'
import type { TaskStep, Workflow } from '../language/index.js'
import { absence, allPages, findProviders, type Wait } from './binding.js'
import type { Port } from './fit.js'
import type { Candidate } from './report.js'
import type { Standing } from './standing.js'

/** Who offers to do a step, before its types are looked at. */
export interface Survey {
  offers: Offering[]
  /** Why there can be no provider at all. */
  obstacle?: string
  /** Every source has answered, and all of its answer was read. */
  complete: boolean
}

export interface Offering {
  match: Match
  candidate: Candidate
  /** Absent only where the candidate is excluded. */
  ports?: { input: Port[]; output: Port[] }
}

/** Asks the catalog about the steps of one workflow. It sends no Intent and signs nothing. */
export class Surveyor {
  readonly #ports = new Map<string, Promise<Offering['ports'] | string>>()

  constructor(
    private readonly node: PervasiveNode,
    private readonly workflow: Workflow,
    private readonly standing: Standing,
    private readonly wait: Wait
  ) {}

  async survey(step: TaskStep): Promise<Survey> {
    try {
      return await this.#survey(step)
    } catch (error) {
      if (!hasCode(error, 'NOT_FOUND', 'INVALID_ARGUMENT', 'POLICY_DENIED')) throw error
      return { offers: [], obstacle: printable(error.message, 400), complete: true }
    }
  }

  async #survey(step: TaskStep): Promise<Survey> {
    const found = await findProviders(this.node, this.workflow, step, this.wait)
    const { query, matches, complete } = found
    if (matches.length === 0) return { offers: [], obstacle: absence(step, found), complete }
    const unusable = await this.#policyObstacle(step.policies)
    const allowed =
      step.policies.length === 0 || unusable !== undefined
        ? matches
        : (await allPages(this.node, { ...query, policies: step.policies }, this.wait)).matches
    const contracts = [...new Set(matches.map(({ cid }) => cid))].slice(0, PLAN_LIMITS.contracts)
    const offers = await Promise.all(
      matches
        .filter(({ cid }) => contracts.includes(cid))
        .map(async (match): Promise<Offering> => {
          const isAllowed = allowed.some(
            ({ cid, provider }) => cid === match.cid && provider === match.provider
          )
          const objection = isAllowed ? await this.#objection(step, match) : await this.#denial(step, match)
          const ports = objection ?? (await this.#portsOf(match.cid))
          const candidate = await this.#candidate(match)
          return typeof ports === 'string'
            ? { match, candidate: { ...candidate, excluded: ports } }
            : { match, candidate, ports }
        })
    )
    return {
      offers,
      ...(unusable && { obstacle: unusable }),
      complete: complete && offers.length === matches.length
    }
  }

  async #policyObstacle(policies: string[]): Promise<string | undefined> {
    if (policies.length > LIMITS.policies)
      return `Its data is under ${policies.length} policies, and a task may be under ${LIMITS.policies}.`
    for (const policy of policies) {
      try {
        await this.node.policy.test(`cid:${policy}`)
      } catch (error) {
        if (!(error instanceof PervasiveError)) throw error
        return `This node has no policy ${quoted(policy)}. Add it with "pervasive policy add FILE --as LABEL".`
      }
    }
    return undefined
  }

  async #denial({ policies }: TaskStep, { cid, provider }: Match): Promise<string> {
    const { nearMisses } = await this.node.discover({ capability: cid, provider, policies }, this.wait)
    return nearMisses?.[0]?.reason ?? 'a policy rules it out'
  }

  async #objection({ provider }: TaskStep, match: Match): Promise<string | undefined> {
    const { budget } = this.workflow.constraints
    if (provider === undefined && !(await this.standing.mayGetInput(match)))
      return 'it is neither on this machine nor trusted. Use "pervasive trust", or name it under "provider"'
    if (budget === undefined || isFree(match.price) || match.price.unit === budget.unit) return undefined
    return `it costs ${formatPrice(match.price)}, and the budget is in ${budget.unit}`
  }

  async #candidate(match: Match): Promise<Candidate> {
    const { provider, cid, name, version, price, slo } = match
    const signals = await this.standing.signals(match)
    return {
      provider,
      cid,
      name,
      version,
      price,
      ...(slo?.latency !== undefined && { latency: slo.latency }),
      signals
    }
  }

  /** Text is the reason why they cannot be had. */
  #portsOf(cid: string): Promise<Offering['ports'] | string> {
    const portOf = ({ type, definition }: Contract['io']['input'][number]): Port => ({
      type,
      schema: definition && readSchema(encodeBlock(definition))
    })
    const ports =
      this.#ports.get(cid) ??
      this.node
        .contract(cid, this.wait)
        .then(({ io }) => ({ input: io.input.map(portOf), output: io.output.map(portOf) }))
        .catch((error: unknown) => {
          if (this.wait.signal?.aborted === true || hasCode(error, 'STOPPED')) throw error
          return `its contract cannot be read: ${printable(messageOf(error), 300)}`
        })
    this.#ports.set(cid, ports)
    return ports
  }
}
