import { abandon, closeInterrupted, interruptedTasks } from '../exchange/recovery.js'
import { createSeed, NEXT_KEY } from '../identity/key-file.js'
import { ed25519 } from '../identity/native-ed25519.js'
import { DEFAULT_OVERLAY } from '../network/settings.js'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import { MESSAGE_TYPES } from '../objects/envelope.js'
import { Notary } from '../objects/notary.js'
import { hasShape } from '../objects/shape.js'
import { openDatabase } from '../store/disk.js'
import type { Store } from '../store/store.js'
import { overlayOf } from '../trust/overlay/folder.js'
import { notedOverlay, recordSuccession } from '../trust/succession.js'
import { folderOn, settleRotation } from './folder.js'

export interface Rotation {
  /** The DID that the folder had, and the one that it has now. */
  predecessor: string
  successor: string
  /** The overlay whose nodes will honour the succession. */
  overlay: string
}

/**
 * Gives a stopped node a new key, and deletes the old one. Peers learn of it when the node next starts.
 * After a crash at any point, the folder opens with the old key and no succession, or with the new key and one.
 * `overlay` names an open overlay, where that is not the one in which the node last ran.
 */
export async function rotateKey(dir: string, options: { overlay?: string } = {}): Promise<Rotation> {
  checkOptions('rotateKey', options, ['overlay'])
  if (typeof dir !== 'string' || dir === '') throw invalidArgument('rotateKey takes the path of a folder')
  if (options.overlay !== undefined && !hasShape('OverlayId', options.overlay))
    throw invalidArgument(`${JSON.stringify(options.overlay)} is not the name of an overlay`)
  const database = await openDatabase(dir, { create: false })
  try {
    const { signer, store } = await folderOn(database, dir)
    const overlay = overlayOf(store) ?? options.overlay ?? lastOverlay(store)
    if ((options.overlay ?? overlay) !== overlay)
      throw invalidArgument(`${dir} belongs to the private overlay ${overlay}. Leave out the option overlay.`)
    const old = new Notary(signer, ed25519.verify, overlay)
    await endInterrupted(old, store)
    const next = new Notary(ed25519.signer(await createSeed(dir, NEXT_KEY)), ed25519.verify, overlay)
    await recordSuccession(store, old, next)
    await settleRotation(database, dir)
    return { predecessor: old.did, successor: next.did, overlay }
  } finally {
    await database.close()
  }
}

function lastOverlay(store: Store): string {
  const { size } = store.head
  const logged = size === 0 ? undefined : store.envelope(store.entry(size - 1).cid, MESSAGE_TYPES).overlay
  return notedOverlay(store) ?? logged ?? DEFAULT_OVERLAY
}

/** Only the key that was party to a task can say how it ended. */
async function endInterrupted(old: Notary, store: Store): Promise<void> {
  for (const dossier of await interruptedTasks(store)) {
    const end = dossier.task.audience === old.did ? closeInterrupted : abandon
    await end({ notary: old.in(dossier.task.overlay), store }, dossier)
  }
}
