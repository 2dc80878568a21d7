import type { PervasiveNode } from '../../node/index.js'
import { hasCode } from '../../objects/errors.js'
import { schemasOf } from '../../spec/canonical.js'
import type { LoadedSpec } from '../../spec/spec.js'
import { titleOf } from './entry.js'
import { type Labelled, labelled, setLabel } from './publish.js'

// The reverse of `publish`. `staying` are the registry's other specs, the newest first.

/** Each label that still means what one of `gone` said passes to a spec that also has it, or else is dropped. */
export async function passLabelsOn(
  node: PervasiveNode,
  gone: LoadedSpec[],
  staying: LoadedSpec[]
): Promise<void> {
  const objects = await node.objects.list()
  const objectOf = new Map(objects.flatMap(({ cid, labels }) => labels.map((label) => [label, cid])))
  const holds = async (each: Labelled): Promise<boolean> =>
    'schema' in each
      ? objectOf.get(each.label) === each.schema.cid
      : (await titleDeclaredAs(node, each.label)) === titleOf(each.capability)

  const freed = new Set<string>()
  for (const each of gone.flatMap((spec) => labelled(spec, true)))
    if (await holds(each)) freed.add(each.label)
  for (const [index, spec] of staying.entries()) {
    for (const each of labelled(spec, staying[index - 1]?.name !== spec.name))
      if (freed.delete(each.label)) await setLabel(node, each)
  }
  await node.dropLabels([...freed])
}

/** Stops keeping the schemas and contracts of `gone` that have no label, and that no other spec uses. */
export async function dropUnused(
  node: PervasiveNode,
  gone: LoadedSpec[],
  staying: LoadedSpec[]
): Promise<void> {
  const [freed, used] = [objectsOf(gone), objectsOf(staying)]
  for (const { cid, labels } of await node.objects.list())
    if (freed.has(cid) && !used.has(cid) && labels.length === 0) await node.objects.remove(cid)
}

function objectsOf(specs: LoadedSpec[]): Set<string> {
  return new Set(
    specs.flatMap((spec) => [...schemasOf(spec), ...spec.capabilities].flatMap(({ cid }) => cid ?? []))
  )
}

function titleDeclaredAs(node: PervasiveNode, label: string): Promise<string | undefined> {
  return node.declaration(`cid:${label}`, { timeout: 1 }).then(titleOf, (error: unknown) => {
    if (hasCode(error, 'STOPPED', 'STORE_DAMAGED', 'STORE_FAILED')) throw error
    return undefined
  })
}
