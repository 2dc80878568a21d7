import { ed25519 } from '../identity/native-ed25519.js'
import { MESSAGE_TYPES } from '../objects/envelope.js'
import type { StoredFile } from '../objects/content.js'
import { DEFAULT_OVERLAY } from '../network/settings.js'
import { Notary } from '../objects/notary.js'
import { Files } from '../store/files.js'
import { historyOf } from '../store/history.js'
import { diskShelf } from '../store/shelf.js'
import type { History } from '../store/views.js'
import { openFolder } from './folder.js'

/** Reads the folder of a node that is not running. It holds the folder's lock until `close`. */
export async function openHistory(
  dir: string
): Promise<History & { get(file: string): Promise<StoredFile>; close(): Promise<void> }> {
  const { signer, store } = await openFolder(dir, { create: false })
  try {
    const { size } = store.head
    const overlay =
      size === 0 ? DEFAULT_OVERLAY : store.envelope(store.entry(size - 1).cid, MESSAGE_TYPES).overlay
    const files = new Files(store, await diskShelf(dir))
    return {
      ...historyOf(store, new Notary(signer, ed25519.verify, overlay)),
      get: async (file) => files.get(file),
      close: () => store.close()
    }
  } catch (error) {
    await store.close()
    throw error
  }
}
