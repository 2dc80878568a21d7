import { ed25519 } from '../identity/native-ed25519.js'
import { MESSAGE_TYPES } from '../objects/envelope.js'
import type { StoredFile } from '../objects/content.js'
import { DEFAULT_OVERLAY } from '../network/settings.js'
import { SILENT } from '../objects/logger.js'
import { Notary } from '../objects/notary.js'
import { backupOf } from '../store/backup.js'
import { Files } from '../store/files.js'
import { Retention } from '../store/retention.js'
import { diskShelf } from '../store/shelf.js'
import type { BackingUp, Erasing } from '../store/views.js'
import { overlayOf } from '../trust/overlay/folder.js'
import { witnessRecordsOf } from '../trust/witness/records.js'
import type { WitnessRecords } from '../trust/witness/views.js'
import { openFolder } from './folder.js'
import { shownHistory, type ShownHistory } from './history.js'

export interface OpenHistory extends ShownHistory, Erasing, BackingUp {
  readonly witnesses: WitnessRecords
  get(file: string): Promise<StoredFile>
  close(): Promise<void>
}

/** Opens the folder of a node that is not running. It holds the folder's lock until `close`. */
export async function openHistory(dir: string): Promise<OpenHistory> {
  const { seed, signer, store } = await openFolder(dir, { create: false })
  try {
    const { size } = store.head
    const overlay =
      overlayOf(store) ??
      (size === 0 ? DEFAULT_OVERLAY : store.envelope(store.entry(size - 1).cid, MESSAGE_TYPES).overlay)
    const files = new Files(store, await diskShelf(dir))
    const retention = new Retention({ store, files, now: store.now, logger: SILENT })
    return {
      ...shownHistory(store, new Notary(signer, ed25519.verify, overlay)),
      ...backupOf(store, files, seed),
      erase: (id) => retention.erase(id),
      witnesses: witnessRecordsOf(store, ed25519.verify),
      get: async (file) => files.get(file),
      close: () => retention.stop().then(() => store.close())
    }
  } catch (error) {
    await store.close()
    throw error
  }
}
