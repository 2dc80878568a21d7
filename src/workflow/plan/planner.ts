import type { PervasiveNode } from '../../node/index.js'
import { LIMITS, PLAN_LIMITS } from '../../objects/limits.js'
import { withinPrice } from '../../objects/price.js'
import type { Rule } from '../../schema/rules.js'
import { quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import { allSteps, deadlineOf, type Json, type Step, type Workflow } from '../language/index.js'
import { checkInputNames } from '../language/inputs.js'
import type { Wait } from './binding.js'
import { together } from './estimate.js'
import { InputTyper } from './input-types.js'
import type { Estimate, PlannedStep, PlanReport } from './report.js'
import { BUILT_IN, Standing } from './standing.js'
import { type Survey, Surveyor } from './survey.js'
import { timeText } from './text.js'
import { describe } from './types.js'
import { Walk } from './walk.js'

export interface PlanOptions extends Wait {
  /** The name of the source, for messages. */
  file?: string
  /** In place of the workflow's own values. */
  inputs?: Record<string, Json>
}

export async function plan(
  node: PervasiveNode,
  workflow: Workflow,
  { file = 'workflow', inputs: given = {}, signal, timeout }: PlanOptions
): Promise<PlanReport> {
  const { goal, constraints, optimize } = workflow
  checkInputNames(workflow, Object.keys(given))
  const standing = new Standing(node, optimize)
  const walk = new Walk(
    await surveyAll(workflow, new Surveyor(node, workflow, standing, { signal, timeout })),
    standing,
    signal
  )
  const inputs = new Map<string, Rule>()
  for (const { name, at, value: usual } of workflow.inputs) {
    const value = Object.hasOwn(given, name) ? given[name] : usual
    const typer = new InputTyper(node)
    inputs.set(name, value === undefined ? true : await typer.typeOf(value))
    if (value === undefined) walk.report('warning', at, `A run must give the input ${quoted(name)}.`)
    for (const fault of typer.faults.slice(0, PLAN_LIMITS.shownFaults)) walk.report('error', at, fault)
  }
  const { steps } = await walk.plan(workflow, {
    inputs,
    steps: new Map(),
    item: false,
    carried: false,
    isRepeat: false
  })
  const estimate = together(steps)
  if (estimate.tasks.least > LIMITS.children) {
    const { at } = steps.reduce((one, other) =>
      other.estimate.tasks.least > one.estimate.tasks.least ? other : one
    )
    walk.report(
      'error',
      at,
      `This makes ${estimate.tasks.least} tasks or more in all, and a run may have ${LIMITS.children}.`
    )
  }
  checkConstraints(workflow, estimate, walk)
  checkSignals(Object.keys(optimize ?? {}), steps, walk)
  const problems = walk.problems.toSorted(
    (one, other) => (one.at?.line ?? Number.MAX_SAFE_INTEGER) - (other.at?.line ?? Number.MAX_SAFE_INTEGER)
  )
  return {
    ok: problems.every(({ severity }) => severity !== 'error'),
    goal,
    file,
    inputs: workflow.inputs.map(({ name, policies }) => ({
      name,
      type: describe(inputs.get(name) ?? true),
      policies
    })),
    constraints,
    ...(optimize && { optimize }),
    steps,
    estimate,
    problems
  }
}

/** Steps that ask the same of the catalog share one search. */
async function surveyAll(workflow: Workflow, surveyor: Surveyor): Promise<Map<Step, Survey>> {
  const surveys = new Map<Step, Survey>()
  const searches = new Map<string, Promise<Survey>>()
  const steps = [...allSteps(workflow)].values()
  const work = async (): Promise<void> => {
    for (const { step } of steps) {
      if (step.kind !== 'task') continue
      const key = JSON.stringify([step.name, step.using, step.provider, step.policies])
      const search = searches.get(key) ?? surveyor.survey(step)
      searches.set(key, search)
      surveys.set(step, await search)
    }
  }
  await Promise.all(Array.from({ length: PLAN_LIMITS.searches }, work))
  return surveys
}

function checkConstraints({ constraints }: Workflow, { cost, time }: Estimate, walk: Walk): void {
  const now = Date.now()
  const left = (deadlineOf(constraints, now) ?? Infinity) - now
  if (left <= 0) walk.report('error', undefined, 'The deadline has passed.')
  else if (time.least > left)
    walk.report(
      'warning',
      undefined,
      `It takes about ${timeText(time.least)}, and the deadline leaves ${timeText(left)}.`
    )
  const { budget } = constraints
  const spent = cost.find(({ unit }) => unit === budget?.unit)
  if (
    budget === undefined ||
    spent === undefined ||
    withinPrice({ amount: spent.least, unit: spent.unit }, budget)
  )
    return
  walk.report(
    'warning',
    undefined,
    `At the advertised prices it costs at least ${spent.least} ${spent.unit}, and the budget is ${budget.amount}. The run stops there.`
  )
}

function checkSignals(criteria: string[], steps: PlannedStep[], walk: Walk): void {
  const flat = (within: PlannedStep[]): PlannedStep[] =>
    within.flatMap((step) => [step, ...flat(step.body?.steps ?? [])])
  for (const name of criteria.filter((criterion) => !BUILT_IN.includes(criterion))) {
    const lacking = flat(steps).filter(({ candidates = [] }) => {
      const usable = candidates.filter(({ excluded }) => excluded === undefined)
      return usable.length > 0 && !usable.some(({ signals }) => Object.hasOwn(signals, name))
    })
    if (lacking.length === 0) continue
    const names = [...new Set(lacking.map((step) => step.name))].join(', ')
    const slip = suggestion(name, BUILT_IN).replace(/^Known.*/, '')
    walk.report(
      'warning',
      undefined,
      `No provider has an attested ${quoted(name)} signal for ${names}, so that weight decides nothing there. ${slip}`
    )
  }
}
