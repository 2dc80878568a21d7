import { createSeed, newSeed, readSeed } from '../identity/key-file.js'
import { ed25519 } from '../identity/native-ed25519.js'
import { PervasiveError } from '../objects/errors.js'
import type { Clock } from '../objects/notary.js'
import type { Signer } from '../objects/signature.js'
import { openDatabase, openMemoryDatabase } from '../store/database.js'
import { ownerOf, Store } from '../store/store.js'

export interface Folder {
  seed: Uint8Array
  signer: Signer
  store: Store
}

/** Opens a data folder, or one in memory. The store's lock is taken first, so two starts cannot make two keys. */
export async function openFolder(
  dir: string | undefined,
  { create, now }: { create: boolean; now?: Clock }
): Promise<Folder> {
  const database = await (dir === undefined ? openMemoryDatabase() : openDatabase(dir, { create }))
  try {
    const owner = ownerOf(database)
    const seed =
      dir === undefined
        ? newSeed()
        : ((await readSeed(dir)) ?? (owner === undefined ? await createSeed(dir) : undefined))
    const signer = seed && ed25519.signer(seed)
    if (seed === undefined || signer === undefined || (owner ?? signer.did) !== signer.did) {
      const message = `The store in ${dir} belongs to ${owner}, and the folder lacks that key. Restore its identity.key.`
      throw new PervasiveError('STORE_DAMAGED', message)
    }
    return { seed, signer, store: await Store.open(database, signer.did, now) }
  } catch (error) {
    await database.close()
    throw error
  }
}
