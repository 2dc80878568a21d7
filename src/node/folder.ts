import { createSeed, newSeed, NEXT_KEY, readSeed, settleNextKey } from '../identity/key-file.js'
import { ed25519 } from '../identity/native-ed25519.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { Clock } from '../objects/notary.js'
import type { Signer } from '../objects/signature.js'
import { type Database, openMemoryDatabase } from '../store/database.js'
import { openDatabase } from '../store/disk.js'
import { ownerOf, rekey } from '../store/ownership.js'
import { Store } from '../store/store.js'
import { ownSuccessions } from '../trust/succession.js'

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
    return await folderOn(database, dir, now)
  } catch (error) {
    await database.close()
    throw error
  }
}

/** For a caller that holds the lock, and closes the database itself. */
export async function folderOn(database: Database, dir: string | undefined, now?: Clock): Promise<Folder> {
  if (dir !== undefined) await settleRotation(database, dir)
  const owner = await ownerOf(database)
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
}

/** Completes a change of key whose succession is in the store, and undoes one that did not get that far. */
export async function settleRotation(database: Database, dir: string): Promise<void> {
  const seed = await readSeed(dir, NEXT_KEY)
  const owner = await ownerOf(database)
  if (seed === undefined || owner === undefined) return
  const { did } = ed25519.signer(seed)
  const halves = await ownSuccessions(await Store.open(database, owner), ed25519.verify)
  const succeeds = halves.some(({ body }) => body.predecessor === owner && body.successor === did)
  if (succeeds) {
    await rekey(database, did).catch((cause: unknown) => {
      const message = `${messageOf(cause)} The change of key will be completed at the next start.`
      throw new PervasiveError('STORE_FAILED', message, { cause })
    })
  }
  await settleNextKey(dir, { adopt: succeeds || owner === did })
}
