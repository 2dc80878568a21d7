import { createPrivateKey, generateKeyPairSync, type KeyObject, randomUUID } from 'node:crypto'
import { chmod, link, open, readFile, rename, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { makeFolder } from '../system/make-folder.js'
import { syncFolder } from '../system/sync-folder.js'

const FILE_NAME = 'identity.key'
/** Where a new key waits while the store passes to it. */
export const NEXT_KEY = 'identity.key.next'

export function newSeed(): Uint8Array {
  return seedOf(generateKeyPairSync('ed25519').privateKey)
}

/** The seed in the folder's key file (PKCS #8, PEM), or undefined if there is no such file. */
export async function readSeed(dir: string, file = FILE_NAME): Promise<Uint8Array | undefined> {
  const path = join(dir, file)
  let bytes: Buffer
  try {
    bytes = await readFile(path)
  } catch (cause) {
    if (systemCode(cause) === 'ENOENT') return undefined
    throw new PervasiveError('STORE_FAILED', `Cannot read ${path}: ${messageOf(cause)}`, { cause })
  }
  // A copy or a restore often loses the mode. A read-only mount cannot be mended, and is used as it is.
  if (((await stat(path)).mode & 0o077) !== 0) await chmod(path, 0o600).catch(() => {})
  try {
    return seedOf(createPrivateKey(bytes))
  } catch (cause) {
    const advice =
      'It must be an unencrypted Ed25519 key in PEM form, saved as ASCII. Restore it from a backup.'
    throw new PervasiveError('STORE_DAMAGED', `${path} holds no usable key. ${advice}`, { cause })
  }
}

/** Makes the folder's key. The file appears whole or not at all, and never replaces one that is there. */
export async function createSeed(dir: string, file = FILE_NAME): Promise<Uint8Array> {
  const path = join(dir, file)
  const draft = `${path}.${randomUUID()}`
  const { privateKey } = generateKeyPairSync('ed25519')
  try {
    await makeFolder(dir, 0o700)
    await writeSynced(draft, privateKey.export({ type: 'pkcs8', format: 'pem' }))
    await link(draft, path)
    await syncFolder(dir)
    return seedOf(privateKey)
  } catch (cause) {
    throw new PervasiveError('STORE_FAILED', `Cannot write ${path}: ${messageOf(cause)}`, { cause })
  } finally {
    await rm(draft, { force: true }).catch(() => {})
  }
}

/** Puts the waiting key in the place of the folder's own, or else deletes it. Either is one step. */
export async function settleNextKey(dir: string, { adopt }: { adopt: boolean }): Promise<void> {
  const path = join(dir, NEXT_KEY)
  try {
    await (adopt ? rename(path, join(dir, FILE_NAME)) : rm(path))
    await syncFolder(dir)
  } catch (cause) {
    throw new PervasiveError('STORE_FAILED', `Cannot move ${path}: ${messageOf(cause)}`, { cause })
  }
}

function seedOf(key: KeyObject): Uint8Array {
  const { crv, d } = key.export({ format: 'jwk' })
  if (crv !== 'Ed25519' || d === undefined) throw new Error('not an Ed25519 private key')
  return new Uint8Array(Buffer.from(d, 'base64url'))
}

async function writeSynced(path: string, content: string | Buffer): Promise<void> {
  const file = await open(path, 'wx', 0o600)
  try {
    await file.writeFile(content)
    await file.sync()
  } finally {
    await file.close()
  }
}
