import { PLAN_LIMITS } from '../../objects/limits.js'
import { formatPrice } from '../../objects/price.js'
import { printable } from '../../schema/printable.js'
import type { Constraints } from '../language/index.js'
import { titleOf } from './mermaid.js'
import type { Range } from './range.js'
import type { Candidate, Cost, Estimate, PlannedStep, PlanReport, Problem } from './report.js'

/** The plan for a terminal. Nothing in it is a control character but the line ends. */
export function renderText(report: PlanReport): string {
  const { goal, file, inputs, constraints, optimize, steps, estimate, problems } = report
  const weights = Object.entries(optimize ?? {}).map(
    ([name, weight]) => `${name} ${Number(weight.toFixed(2))}`
  )
  const errors = problems.filter(({ severity }) => severity === 'error').length
  const lines = [
    `Plan for ${goal}`,
    ...inputs.map(({ name, type, policies }) =>
      field('input', `${name}: ${type}${policies.length > 0 ? `, under ${policies.join(', ')}` : ''}`)
    ),
    ...constraintLines(constraints),
    ...(weights.length > 0 ? [field('optimize', weights.join(', '))] : []),
    '',
    ...steps.flatMap(stepLines),
    '',
    `Estimate: ${estimateText(estimate)}`,
    ...(problems.length > 0 ? ['', ...problems.map((problem) => problemLine(file, problem))] : []),
    '',
    errors === 0
      ? 'It can run. Nothing was run.'
      : `It cannot run: ${errors} ${errors === 1 ? 'error' : 'errors'}.`
  ]
  return lines.map((line) => `${line.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '\ufffd')}\n`).join('')
}

export function problemLine(file: string, { severity, at, message }: Problem): string {
  return `${at?.file ?? file}${at === undefined ? '' : `:${at.line}:${at.column}`}: ${severity}: ${message}`
}

function field(name: string, value: string): string {
  return `  ${name.padEnd(9)} ${value}`
}

function constraintLines({ deadline, length, budget }: Constraints): string[] {
  const lines: string[] = []
  if (deadline)
    lines.push(
      field('deadline', 'at' in deadline ? new Date(deadline.at).toISOString() : timeText(deadline.after))
    )
  if (length)
    lines.push(field('length', `${rangeText({ least: length.min ?? 0, most: length.max })} ${length.unit}`))
  if (budget) lines.push(field('budget', `${budget.amount} ${budget.unit}`))
  return lines
}

function stepLines(step: PlannedStep): string[] {
  const { needs, when, input, output, policies, candidates, body, estimate } = step
  const shown = candidates?.slice(0, PLAN_LIMITS.shownCandidates) ?? []
  const hidden = (candidates?.length ?? 0) - shown.length
  return [
    printable(titleOf(step), 300),
    ...(needs.length > 0 ? [field('after', needs.join(', '))] : []),
    ...(when ? [field('when', printable(when.test, 300))] : []),
    field('types', candidates || body ? `${input} -> ${output}` : output),
    ...(candidates && policies.length > 0 ? [field('policies', policies.join(', '))] : []),
    ...(candidates || body ? [field('estimate', estimateText(estimate))] : []),
    ...shown.map((candidate, index) =>
      field(
        candidate.excluded !== undefined ? 'not' : index === 0 ? 'bound to' : 'or',
        candidateText(candidate)
      )
    ),
    ...(hidden > 0 ? [field('', `and ${hidden} more`)] : []),
    ...(body?.steps.flatMap(stepLines).map((line) => `  | ${line}`) ?? [])
  ]
}

function candidateText({
  provider,
  name,
  version,
  price,
  latency,
  score,
  signals,
  excluded
}: Candidate): string {
  const who = `${printable(name, 80)} ${version} by ${provider}`
  if (excluded !== undefined) return `${who}: ${excluded}`
  return [
    who,
    formatPrice(price),
    ...(latency === undefined ? [] : [timeText(latency)]),
    ...Object.entries(signals).map(([signal, value]) => `${signal} ${value}`),
    ...(score === undefined ? [] : [`score ${score.toFixed(2)}`])
  ].join(', ')
}

function estimateText({ tasks, cost, time }: Estimate): string {
  return [
    `${rangeText(tasks)} ${(tasks.most ?? tasks.least) === 1 ? 'task' : 'tasks'}`,
    cost.length === 0 ? 'no cost' : cost.map(costText).join(' and '),
    time.least === 0 && time.most === undefined ? 'time unknown' : rangeText(time, timeText)
  ].join(', ')
}

function costText({ unit, least, most }: Cost): string {
  if (least === '0' && most === undefined) return `an unknown cost in ${unit}`
  return `${between(least, most, least === '0')} ${unit}`
}

function rangeText({ least, most }: Range, text: (amount: number) => string = String): string {
  return between(text(least), most === undefined ? undefined : text(most), least === 0)
}

function between(least: string, most: string | undefined, isFromZero: boolean): string {
  if (most === undefined) return `at least ${least}`
  return least === most ? least : isFromZero ? `up to ${most}` : `${least} to ${most}`
}

export function timeText(milliseconds: number): string {
  const [size, unit] =
    milliseconds < 1000
      ? [1, 'ms']
      : milliseconds < 120_000
        ? [1000, 's']
        : milliseconds < 7_200_000
          ? [60_000, 'min']
          : [3_600_000, 'h']
  return `${Number((milliseconds / size).toFixed(1))} ${unit}`
}
