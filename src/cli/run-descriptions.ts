import { REGISTRY_LIMITS } from '../objects/limits.js'
import { formatPrice } from '../objects/price.js'
import type { Approval, Failure, RunSummary, RunView, StepView } from '../workflow/engine/views.js'
import type { Session } from './command.js'
import { textOf } from './descriptions.js'
import { count, indent, table } from './terminal.js'

// Runs and their steps, for people.

export function titleOfRun({ name, version, goal = '(erased)' }: RunSummary): string {
  return name === undefined ? goal : [name, version].filter(Boolean).join('@')
}

export function describeRun(run: RunView): string[] {
  return [
    ...table([
      ['run', run.id],
      ['workflow', titleOfRun(run)],
      ['status', run.status],
      ['caller', run.caller],
      ['started', run.started],
      ['ended', run.ended],
      ['spent', run.spent.map(formatPrice).join(', ') || undefined],
      ['trace', run.trace],
      ['receipt', run.receipt],
      ['error', run.error && describeFailure(run.error)]
    ]),
    ...indent(table(run.steps.map((step) => [step.path, step.status, detailOf(step)])))
  ]
}

function describeFailure({ code, message }: Failure): string {
  return `${code}: ${message.split(/\r?\n/).join(' ')}`
}

/** What there is to say beside a step's status. */
function detailOf({ kind, status, tasks, providers, error, skippedFor }: StepView): string {
  if (status === 'skipped') return `because ${skippedFor ?? 'an earlier step'} failed`
  if (status === 'bypassed') return 'its condition is false'
  if (error !== undefined) return describeFailure(error)
  if (status !== 'completed') return tasks.total > 1 ? `${tasks.completed} of ${tasks.total} tasks` : ''
  if (kind === 'approve') return 'approved'
  const [first, ...others] = Object.keys(providers)
  if (first === undefined) return ''
  return `${count(tasks.completed, 'task')} by ${others.length === 0 ? first : `${others.length + 1} providers`}`
}

export function describeApproval(
  { suggest }: Session,
  run: string,
  { step, message, input }: Approval
): string[] {
  const text = textOf(input).trimEnd()
  const shown = text.slice(0, REGISTRY_LIMITS.shownInput).toWellFormed()
  const whole = `… All of it: ${suggest('workflow', 'show', run, '--json')}`
  // A provider wrote the input, and must not be able to pass a line of it off as a command of ours.
  const quotation = input === null ? [] : shown.split(/\r?\n/).map((line) => `| ${line}`)
  return [
    `${step} waits for a decision: ${message}`,
    ...indent([
      ...quotation,
      ...(shown.length < text.length ? [whole] : []),
      `To approve: ${suggest('workflow', 'approve', run, step)}`,
      `To reject:  ${suggest('workflow', 'reject', run, step)}`
    ])
  ]
}

/** Turns the states of one run into lines, each change once. */
export class Changes {
  readonly #said = new Map<string, string>()

  /** With `counts`, a map also gets a line at each tenth of its items. */
  constructor(private readonly counts: boolean) {}

  of({ steps }: RunView): string[] {
    return steps.flatMap((step) => {
      const { path, status, tasks } = step
      if (status === 'pending') return []
      const isCounted = this.counts && status === 'running' && tasks.total > 1
      const state = `${status} ${isCounted ? Math.floor((10 * tasks.completed) / tasks.total) : 0}`
      if (this.#said.get(path) === state) return []
      this.#said.set(path, state)
      return [`${path}: ${status}`, detailOf(step)].filter(Boolean).join(', ')
    })
  }
}
