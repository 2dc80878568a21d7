import type { Contract, PervasiveNode } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { PervasiveError } from '../../objects/errors.js'
import { isFree } from '../../objects/price.js'
import { hasShape } from '../../objects/shape.js'
import { SPEC_FORMAT } from '../../spec/canonical.js'
import { parseSpec } from '../../spec/read-spec.js'
import { quoted } from '../../text/mistake.js'
import { callersInputs, inputOf } from '../../workflow/engine/provided.js'
import { allSteps, type Place, type TaskStep } from '../../workflow/language/index.js'
import { type Candidate, type PlannedStep, type PlanReport, planWorkflow } from '../../workflow/plan/index.js'
import { readWritten, type Written } from '../workflows/macro-files.js'
import { thawed } from './frozen-text.js'
import { pinned } from './pinned-workflow.js'
import { policyResolver, type Wait } from './specs.js'

export interface Frozen {
  spec: Record<string, unknown>
  cid: string
  warnings: string[]
}

interface Bound {
  step: TaskStep
  contract: Contract
  /** The likeliest provider, if there is one now. */
  terms?: Candidate
}

/**
 * A spec of the workflow, as it would be provided, and of the contract that each step would use now. Labels and
 * names can move, so its copy of the workflow has CIDs in their place. Nothing is registered.
 */
export async function freeze(
  node: PervasiveNode,
  { version = '1.0.0', ...given }: Written & { version?: string },
  wait: Wait
): Promise<Frozen> {
  if (!hasShape('Version', version))
    throw invalidArgument(`version must be like 1.2.0, not ${quoted(version)}`)
  const written = thawed(given)
  const { file = 'workflow', source } = written
  const { workflow, macros } = await readWritten(node, written, {}, wait.signal)
  const report = await planWorkflow(node, workflow, { file, ...wait })
  const planned = new Map(plannedSteps(report.steps))
  const bound: Bound[] = []
  for (const { path, step } of allSteps(workflow))
    if (step.kind === 'task')
      bound.push(await bind(node, step, planned.get(path)?.candidates ?? [], report, wait))

  const policy = await policyResolver(node)
  const imports = new Map<string, string>()
  for (const name of Object.keys(macros)) imports.set(name, (await node.objects.get(name, wait)).cid)
  const text = pinned(source, {
    step: (at) => contractAt(at, bound, file),
    policy: (label) => policy(label) ?? unknownPolicy(label),
    macro: (label) => imports.get(label) ?? label
  })

  const { goal: name, description } = workflow
  const capabilities = new Map<string, object>([
    [name, { description, input: inputOf(await callersInputs(workflow)), output: '*/*', workflow: text }]
  ])
  const warnings = bound
    .filter(({ step }) => step.at.file !== undefined && step.using === undefined)
    .map(
      ({ step }) =>
        `${placeIn(file, step.at)}: ${step.name} is in an imported macro, so a run still finds it by name.`
    )
  for (const each of new Map(bound.map((one) => [one.contract.cid, one])).values()) {
    const { cid, name: own } = each.contract
    if (!capabilities.has(own) && (await readsBack(each))) capabilities.set(own, capabilityOf(each))
    else warnings.push(`Contract ${cid} (${own}) is pinned in the workflow, but cannot be listed beside it.`)
  }
  const spec = {
    schema: SPEC_FORMAT,
    name,
    version,
    description,
    capabilities: Object.fromEntries(capabilities)
  }
  const { cid } = await parseSpec(JSON.stringify(spec), `The spec of ${file}`)
  return { spec, cid, warnings: [...new Set(warnings)] }
}

function* plannedSteps(steps: PlannedStep[], prefix = ''): Generator<[path: string, step: PlannedStep]> {
  for (const step of steps) {
    yield [prefix + step.id, step]
    yield* plannedSteps(step.body?.steps ?? [], `${prefix}${step.id}/`)
  }
}

/** A step that names its contract needs no provider yet. */
async function bind(
  node: PervasiveNode,
  step: TaskStep,
  candidates: Candidate[],
  { file, problems }: PlanReport,
  wait: Wait
): Promise<Bound> {
  const terms = candidates.find(({ excluded }) => excluded === undefined)
  const named = terms?.cid ?? (candidates.length === 0 ? step.using : undefined)
  const contract =
    named === undefined ? undefined : await node.contract(`cid:${named}`, wait).catch(() => undefined)
  if (contract !== undefined) return { step, contract, terms }
  const place = placeIn(file, step.at)
  const problem = problems.find(
    ({ severity, at }) => severity === 'error' && at && placeIn(file, at) === place
  )
  throw new PervasiveError(
    'NO_PROVIDER',
    `${place}: ${problem?.message ?? `The contract of ${step.name} cannot be had.`}`
  )
}

/** The steps of a macro are written once, and may be used many times. */
function contractAt(at: Place, bound: Bound[], file: string): string | undefined {
  const here = bound.filter(
    ({ step }) => step.at.file === undefined && placeIn(file, step.at) === placeIn(file, at)
  )
  const [cid, other] = new Set(here.map(({ contract }) => contract.cid))
  if (other === undefined) return cid
  const message = `This step would use ${cid} in one place and ${other} in another. Choose one with "using".`
  throw new PervasiveError('CONFLICT', `${placeIn(file, at)}: ${message}`)
}

function placeIn(file: string, at: Place): string {
  return `${at.file ?? file}:${at.line}:${at.column}`
}

function unknownPolicy(label: string): never {
  throw new PervasiveError(
    'NOT_FOUND',
    `This node has no policy ${quoted(label)}. Add it under that label first.`
  )
}

function capabilityOf({ contract, terms }: Bound): object {
  const { version, description, signature, io, idempotent, side_effects, policy_requirements } = contract
  const ports = (side: Contract['io']['input']): unknown => {
    const forms = side.map(({ type, definition }) => (definition === undefined ? type : { type, definition }))
    return forms.length === 1 ? forms[0] : forms
  }
  return {
    version,
    ...(description !== '' && { description }),
    ...(signature !== undefined && { signature }),
    input: ports(io.input),
    output: ports(io.output),
    ...(idempotent && { idempotent }),
    ...(side_effects && { sideEffects: side_effects }),
    ...(policy_requirements.length > 0 && { policies: policy_requirements }),
    ...(terms && !isFree(terms.price) && { price: terms.price }),
    ...(terms?.latency !== undefined && { slo: { latency: terms.latency } })
  }
}

/** A peer's contract may hold what a spec cannot say, such as a space at the end of its description. */
async function readsBack(bound: Bound): Promise<boolean> {
  const { cid, name } = bound.contract
  const text = JSON.stringify({ name: 'step', capabilities: { [name]: capabilityOf(bound) } })
  const spec = await parseSpec(text, cid).catch(() => undefined)
  return spec?.capabilities[0]?.cid === cid
}
