import type { PervasiveNode } from '../../node/index.js'
import { parseCid } from '../../objects/block.js'
import { hasShape } from '../../objects/shape.js'
import { canonicalForm, contractFor, schemasOf } from '../../spec/canonical.js'
import { type LoadedSpec, provideTerms, replyName } from '../../spec/spec.js'
import { titleOf } from './entry.js'

/** Gives the node a spec's objects, and labels them. A label with no version in it is for the newest spec. */
export async function publish(node: PervasiveNode, spec: LoadedSpec, isNewest: boolean): Promise<void> {
  const labels = (versioned: string, plain: string | undefined): string[] =>
    [versioned, isNewest ? plain : undefined].filter((label) => hasShape('Label', label))
  const types = [
    ...spec.schemas.map((schema) => ({ name: schema.name, schema })),
    ...spec.messages,
    ...spec.messages.flatMap(({ name, reply }) =>
      reply === undefined ? [] : { name: replyName({ name }), schema: reply }
    )
  ]
  for (const { document } of schemasOf(spec)) await node.objects.add(document)
  for (const { name, schema } of types) {
    for (const label of labels(titleOf({ name, version: spec.version }), name))
      await node.objects.add(schema.document, { label })
  }
  for (const capability of spec.capabilities) {
    for (const label of labels(titleOf(capability), capability.label))
      await node.declare(label, provideTerms(capability))
    const policies = capability.policies.flatMap((policy) => parseCid(policy) ?? [])
    if (capability.cid !== undefined) await node.objects.add(contractFor(capability, policies))
  }
  // Last, so that a peer that finds the spec finds all that it names.
  await node.objects.add(canonicalForm(spec))
}
