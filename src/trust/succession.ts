import { openEnvelope } from '../objects/envelope.js'
import type { Notary } from '../objects/notary.js'
import type { VerifySignature } from '../objects/signature.js'
import type { Store } from '../store/store.js'
import type { Succession } from './statement.js'

const FOLDER = 'succession'
const OVERLAY = 'overlay'

/** Signs both halves of a change of this node's key, and stores them, in the log too. They are synced together. */
export async function recordSuccession(store: Store, old: Notary, next: Notary): Promise<void> {
  const body = { predecessor: old.did, successor: next.did }
  const proposal = old.seal('Succession', { body })
  const halves = [proposal, next.seal('Succession', { links: { proposal: proposal.cid }, body })]
  await store.commit({
    log: { peer: next.did, envelopes: halves },
    records: halves.map(({ cid, bytes }) => ({ table: 'statement', name: `${FOLDER}/${cid}`, value: bytes }))
  })
}

/** Both halves of each of this node's own changes of key, in any overlay. */
export async function ownSuccessions(store: Store, verify: VerifySignature): Promise<Succession[]> {
  const halves: Succession[] = []
  for await (const { value } of store.records('statement', FOLDER))
    halves.push(openEnvelope(value, ['Succession'], verify))
  return halves
}

/** A succession is signed while the node is stopped, for the overlay in which it last ran. */
export async function noteOverlay(store: Store, overlay: string): Promise<void> {
  if (notedOverlay(store) !== overlay)
    await store.commit({
      records: [{ table: 'trust', name: OVERLAY, value: new TextEncoder().encode(overlay) }]
    })
}

export function notedOverlay(store: Store): string | undefined {
  const bytes = store.record('trust', OVERLAY)
  return bytes && new TextDecoder().decode(bytes)
}
