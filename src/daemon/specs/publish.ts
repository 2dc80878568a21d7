import type { PervasiveNode } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { parseCid } from '../../objects/block.js'
import { hasShape } from '../../objects/shape.js'
import { contractFor, schemasOf } from '../../spec/canonical.js'
import {
  type LoadedSpec,
  provideTerms,
  replyName,
  type SpecCapability,
  type SpecSchema
} from '../../spec/spec.js'
import { quoted } from '../../text/mistake.js'
import { marked, markOf, titleOf } from './entry.js'

export type Labelled = { label: string } & ({ schema: SpecSchema } | { capability: SpecCapability })

/** Gives the node what a spec names, and labels it. */
export async function publish(node: PervasiveNode, spec: LoadedSpec, isNewest: boolean): Promise<void> {
  for (const { document } of schemasOf(spec)) await node.objects.add(document)
  for (const each of labelled(spec, isNewest)) await setLabel(node, each)
  for (const capability of spec.capabilities) {
    const policies = capability.policies.flatMap((policy) => parseCid(policy) ?? [])
    if (capability.cid !== undefined) await node.objects.add(contractFor(capability, policies))
  }
}

export async function setLabel(node: PervasiveNode, each: Labelled): Promise<void> {
  if ('schema' in each) await node.objects.add(each.schema.document, { label: each.label })
  else await node.declare(each.label, provideTerms(each.capability))
}

export function labelsOf(spec: LoadedSpec, isNewest: boolean): string[] {
  return labelled(spec, isNewest).map(({ label }) => label)
}

/** A spec needs room for its own mark, and must not move another's. */
export function checkNames(spec: LoadedSpec): void {
  if (!hasShape('Label', markOf(titleOf(spec))))
    throw invalidArgument("A spec's name and version may have 194 characters together. Shorten the name.")
  const reserved = labelsOf(spec, true).find((label) => marked(label).length > 0)
  if (reserved !== undefined)
    throw invalidArgument(
      `${quoted(reserved)} starts with "spec:", which marks the specs themselves. Rename it.`
    )
}

/** A label with no version in it is for the newest spec. */
export function labelled(spec: LoadedSpec, isNewest: boolean): Labelled[] {
  const labels = (versioned: string, plain: string | undefined): string[] =>
    [versioned, isNewest ? plain : undefined].filter((label) => hasShape('Label', label))
  const types = [
    ...spec.schemas.map((schema) => ({ name: schema.name, schema })),
    ...spec.messages,
    ...spec.messages.flatMap(({ name, reply }) =>
      reply === undefined ? [] : { name: replyName({ name }), schema: reply }
    )
  ]
  return [
    ...types.flatMap(({ name, schema }) =>
      labels(titleOf({ name, version: spec.version }), name).map((label) => ({ label, schema }))
    ),
    ...spec.capabilities.flatMap((capability) =>
      labels(titleOf(capability), capability.label).map((label) => ({ label, capability }))
    )
  ]
}
