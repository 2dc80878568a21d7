import type { ContractView, Match } from '../discovery/views.js'
import type { EvidenceReport, TaskReport } from '../evidence/report.js'
import { formatPrice } from '../objects/price.js'
import type { Choice } from '../store/views.js'
import { count, indent, table } from './terminal.js'

// How the protocol's objects are shown to people.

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
    ['provider', provider],
    ['contract', cid],
    ['tags', tags.join(', ') || undefined],
    ['deprecated', deprecated && sunset.join('; ')]
  ])
  return [`${describeSignature(match)}  ${formatPrice(price)}`, ...indent(details)]
}

export function describeTask(task: TaskReport): string[] {
  const { capability, status, error, receipt, inclusion } = task
  const details = table([
    ['requester', task.requester],
    ['provider', task.provider],
    ['price', formatPrice(task.price)],
    ['started', task.time],
    ['took', receipt && `${Date.parse(receipt.ended) - Date.parse(receipt.started)} ms`],
    ['sizes', receipt && `${count(receipt.metrics.inputSize, 'byte')} in, ${receipt.metrics.outputSize} out`],
    ['payloads', task.payloads],
    ['task', task.id],
    ['receipt', receipt?.cid],
    ['proof', inclusion && `entry ${inclusion.index} of ${inclusion.size} in the provider's log`]
  ])
  return [
    `${capability.name} ${capability.version}: ${status}${error ? ` (${error})` : ''}`,
    ...indent(details)
  ]
}

export function describeChoice({ bids }: Choice): string[] {
  return table(
    bids.map(({ provider, price, score, chosen }) => [
      provider,
      formatPrice(price),
      `score ${score.toFixed(2)}`,
      chosen ? 'taken' : ''
    ])
  )
}

export function describeSubject({ trace, log, envelopes }: EvidenceReport): string {
  const subject = log === undefined ? `trace ${trace}` : `a log of ${count(log.size, 'entry', 'entries')}`
  return `${subject}, with ${count(envelopes, 'signed envelope')}`
}
