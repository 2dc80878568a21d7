import type { SpecView } from '../daemon/specs/view.js'
import { formatPrice } from '../objects/price.js'
import type { SpecDiff } from '../spec/diff.js'
import { describeDuration, section } from './rulings.js'
import { count, indent, table } from './terminal.js'

type Capability = SpecView['capabilities'][number]

const oneLine = (text: string): string | undefined => text.replaceAll(/\s+/g, ' ').trim() || undefined

export function describeSpec({ cid, name, version, description, context, ...members }: SpecView): string[] {
  const messages = members.messages.flatMap((message) => [
    message.name,
    ...indent(
      table([
        ['about', oneLine(message.description)],
        ['schema', message.schema.cid],
        ['reply', message.reply?.cid]
      ])
    )
  ])
  return [
    `Spec ${name} ${version}`,
    ...indent(
      table([
        ['cid', cid],
        ['about', oneLine(description)],
        ['context', JSON.stringify(context)]
      ])
    ),
    ...section('Capabilities:', members.capabilities.flatMap(describeCapability)),
    ...section('Schemas:', table(members.schemas.map((schema) => [schema.name, schema.cid]))),
    ...section('Message types:', messages)
  ]
}

function describeCapability(capability: Capability): string[] {
  const { name, version, slo: { latency, availability } = {}, policies, workflow } = capability
  const ports = (side: 'input' | 'output'): string[][] =>
    capability[side].map(({ type, schema }) => [side, schema === undefined ? type : `${type} ${schema.cid}`])
  const traits = [
    ...(capability.idempotent ? ['idempotent'] : []),
    ...(capability.stream ? ['streams'] : []),
    ...(capability.sideEffects === undefined ? [] : [`side effects: ${capability.sideEffects}`])
  ]
  const details = table([
    ['about', oneLine(capability.description)],
    ['contract', capability.cid ?? 'not known until its policies are added'],
    ['label', capability.label],
    ['signature', capability.signature],
    ...ports('input'),
    ...ports('output'),
    ['traits', traits.join(', ') || undefined],
    ['policies', policies.join(', ') || undefined],
    ['latency', latency === undefined ? undefined : describeDuration(latency)],
    ['availability', availability],
    ['tags', capability.tags.join(', ') || undefined]
  ])
  return [
    `${name}@${version}  ${formatPrice(capability.price)}`,
    ...indent([...details, ...section('workflow:', workflow?.trimEnd().split('\n') ?? [])])
  ]
}

export function describeDiff({ old, new: next, verdict, ok, changes }: SpecDiff): string[] {
  const breaking = changes.filter((change) => change.breaking).length
  const versions = `${old.version} to ${next.version}`
  const summary =
    verdict === 'identical'
      ? `Identical, and so compatible: both are ${old.cid}.`
      : verdict === 'compatible'
        ? `Compatible: ${versions}.`
        : `Breaking: ${count(breaking, 'change')}, ${ok ? `as the major version says (${versions})` : `with no new major version (${versions})`}.`
  return [
    ...changes.map((each) => `${each.breaking ? 'breaking  ' : 'compatible'}  ${each.path}: ${each.message}`),
    summary
  ]
}
