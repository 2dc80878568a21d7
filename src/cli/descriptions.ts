import type { ContractView, Match } from '../discovery/views.js'
import type { EvidenceReport, TaskReport } from '../evidence/report.js'
import type { TaskStatus } from '../exchange/options.js'
import { formatPrice } from '../objects/price.js'
import type { Choice } from '../store/views.js'
import { describeDecisions, section } from './rulings.js'
import { count, indent, progressBar, table } from './terminal.js'

// How the protocol's objects are shown to people.

/** A task as the daemon knows it, or as the log alone does. */
export interface TaskView extends Omit<TaskStatus, 'status'> {
  status: TaskStatus['status'] | TaskReport['status']
  stderr?: string
}

export function describeSignature({ name, version, io }: ContractView): string {
  const side = (ports: ContractView['io']['input']): string =>
    ports.map(({ type, schema }) => (schema === undefined ? type : `${type} (schema)`)).join(' | ')
  return `${name} ${version}  ${side(io.input)} -> ${side(io.output)}`
}

export function describeMatch(match: Match): string[] {
  const { description, provider, cid, price, tags, deprecated } = match
  const sunset = [
    'yes',
    ...(deprecated?.sunset === undefined ? [] : [`ends ${deprecated.sunset}`]),
    ...(deprecated?.successor === undefined ? [] : [`use ${deprecated.successor}`])
  ]
  const details = table([
    ['about', description.replaceAll(/\s+/g, ' ').trim() || undefined],
    ['signature', match.signature],
    ['provider', provider],
    ['contract', cid],
    ['tags', tags.join(', ') || undefined],
    ['deprecated', deprecated && sunset.join('; ')]
  ])
  return [`${describeSignature(match)}  ${formatPrice(price)}`, ...indent(details)]
}

export function describeTask(task: TaskView): string[] {
  const { capability, status, error, receipt, inclusion, progress, question, denied = [], rechecked } = task
  const details = table([
    ['requester', task.requester],
    ['provider', task.provider],
    ['contract', capability.cid],
    ['price', formatPrice(task.price)],
    ['started', task.time],
    ['progress', progress && progressBar(progress)],
    ['question', question === undefined ? undefined : textOf(question)],
    ['took', receipt && `${Date.parse(receipt.ended) - Date.parse(receipt.started)} ms`],
    ['sizes', receipt && `${count(receipt.metrics.inputSize, 'byte')} in, ${receipt.metrics.outputSize} out`],
    ['payloads', task.payloads],
    ['task', task.id],
    ['receipt', receipt?.cid],
    ['program', receipt?.code],
    ['proof', inclusion && `entry ${inclusion.index} of ${inclusion.size} in the provider's log`],
    ...(inclusion?.witnesses ?? []).map(({ witness, time }) => ['witness', `${witness} at ${time}`]),
    ...(receipt?.policies ?? []).map((policy) => ['policy', policy]),
    ...(receipt?.attestations ?? []).map((attestation) => ['attestation', attestation])
  ])
  return [
    `${capability.name} ${capability.version}: ${status}${error ? ` (${error})` : ''}${denied.length > 0 ? ', and denied by the requester' : ''}`,
    ...indent([
      ...details,
      ...section("the provider's decisions", describeDecisions(receipt?.decisions ?? [], rechecked)),
      ...section('the requester found', describeDecisions(denied))
    ])
  ]
}

export function textOf(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value)
}

type Bid = Pick<Choice['bids'][number], 'provider' | 'price' | 'score' | 'scores'> & { chosen?: boolean }

const describeScores = (scores: Record<string, number>): string =>
  Object.entries(scores)
    .map(([criterion, score]) => `${criterion} ${score.toFixed(2)}`)
    .join(', ')

export function describeChoice({ bids }: { bids: Bid[] }): string[] {
  return table(
    bids.map(({ provider, price, score, scores, chosen }) => [
      provider,
      formatPrice(price),
      `score ${score.toFixed(2)}`,
      `(${describeScores(scores)})`,
      chosen === true ? 'taken' : ''
    ])
  )
}

/** Why the first of these bids stands before the second. */
export function explainRanking(weights: Choice['weights'], [first, second]: Bid[]): string {
  if (first === undefined || second === undefined) return 'It is the only Offer.'
  const lead = (criterion: string): number => (first.scores[criterion] ?? 0) - (second.scores[criterion] ?? 0)
  const ahead = Object.entries(weights).filter(([criterion, weight]) => weight * lead(criterion) > 0)
  const why =
    first.score - second.score < 0.005
      ? 'The first two are about level, and providers that are level take turns'
      : `The first wins on ${ahead.map(([criterion]) => criterion).join(' and ')}`
  return `${why}. Weights: ${describeScores(weights)}.`
}

export function describeSubject({ trace, log, envelopes }: EvidenceReport): string {
  const part = trace === undefined ? 'an extract of a log' : `trace ${trace}`
  const subject = log === undefined ? part : `a log of ${count(log.size, 'entry', 'entries')}`
  return `${subject}, with ${count(envelopes, 'signed envelope')}`
}
