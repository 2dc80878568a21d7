import { createPrivateKey } from 'node:crypto'
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { readSeed } from '../identity/key-file.js'
import { ed25519 } from '../identity/native-ed25519.js'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import { decode } from '../objects/block.js'
import { Content } from '../objects/content.js'
import { isBytes, isRecord } from '../objects/data-model.js'
import { publicKeyFromDid } from '../objects/did.js'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import type { BackupHeader } from '../objects/generated/types.js'
import { LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import { BackupCipher } from '../store/backup-cipher.js'
import { CarStream } from '../store/car-stream.js'
import { FORMAT_VERSION } from '../store/marks.js'
import { type Restored, restoreStore } from '../store/restore.js'
import { makeFolder } from '../system/make-folder.js'
import { syncFolder } from '../system/sync-folder.js'

const KEY_FILE = 'identity.key'
const DRAFT = 'restoring'

export interface RestoreReport extends Restored {
  did: string
  /** When the backup was made, ISO 8601. */
  time: string
}

/**
 * Makes a data folder from a backup, or throws and leaves `dir` as it was. `dir` must be new or empty, except
 * for the node's `identity.key`, which takes the place of a passphrase.
 */
export async function restoreBackup(
  dir: string,
  source: Uint8Array | AsyncIterable<Uint8Array>,
  options: { passphrase?: string } = {}
): Promise<RestoreReport> {
  checkOptions('restoreBackup', options, ['passphrase'])
  if (typeof dir !== 'string' || dir === '') throw invalidArgument('dir must be the path of a folder')
  if (!isBytes(source) && !(Symbol.asyncIterator in Object(source)))
    throw invalidArgument('restoreBackup takes bytes, or an async iterable of bytes such as a read stream')
  const pieces = piecesOf(source)
  // What to remove if this fails.
  const made: string[] = []
  try {
    const car = new CarStream(pieces)
    const root = await car.root()
    const header = headerIn(root.bytes)
    await checkEmpty(dir)
    const present = await readSeed(dir)
    const seed = present ?? (await unlock(header, options.passphrase, dir))
    if (ed25519.signer(seed).did !== header.did)
      throw new PervasiveError('WRONG_PARTY', `The backup is of ${header.did}, and this key is another's`)

    const created = await makeFolder(dir, 0o700)
    const draft = join(dir, DRAFT)
    await mkdir(draft, { mode: 0o700 })
    made.push(created ?? draft)
    const restored = await restoreStore(draft, car, BackupCipher.fromSeed(seed, root.cid), header.did)
    if (present === undefined) await writeKey(join(draft, KEY_FILE), seed, header.did)
    // In this order, no crash leaves a folder from which the node starts with a part of its data.
    const parts = await readdir(draft)
    for (const name of ['files', 'store', KEY_FILE].filter((part) => parts.includes(part))) {
      await rename(join(draft, name), join(dir, name))
      made.push(join(dir, name))
    }
    await rm(draft, { recursive: true })
    await syncFolder(dir)
    return { did: header.did, time: new Date(header.time).toISOString(), ...restored }
  } catch (cause) {
    for (const path of made) await rm(path, { recursive: true, force: true })
    if (cause instanceof PervasiveError) throw cause
    throw new PervasiveError('STORE_FAILED', `Cannot restore into ${dir}: ${messageOf(cause)}`, { cause })
  } finally {
    await pieces.return(undefined)
  }
}

async function* piecesOf(source: Uint8Array | AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const piece of new Content(source)) {
    if (!isBytes(piece)) throw invalidArgument('A backup must come as Uint8Array pieces')
    yield piece
  }
}

function headerIn(bytes: Uint8Array): BackupHeader {
  const what = 'This is not a backup: its first block'
  const header = decode(bytes, what, LIMITS.receiptBytes)
  // Another format's header may have other fields.
  const { schema, format } = isRecord(header) ? header : {}
  if (
    typeof schema === 'string' &&
    schema.startsWith('pl.schema/Backup.') &&
    typeof format === 'number' &&
    format !== FORMAT_VERSION
  ) {
    const message = `The backup has format ${format}, and this release reads format ${FORMAT_VERSION}. Upgrade pervasive-link.`
    throw new PervasiveError('STORE_VERSION', message)
  }
  return shaped('BackupHeader', header, 'MALFORMED', what)
}

async function checkEmpty(dir: string): Promise<void> {
  const names = await readdir(dir).catch((error: unknown) => {
    if (systemCode(error) === 'ENOENT') return []
    throw error
  })
  // The top of a fresh volume has a lost+found.
  const other = names.find((name) => name !== KEY_FILE && name !== 'lost+found')
  if (other !== undefined)
    throw new PervasiveError(
      'CONFLICT',
      `${dir} holds ${JSON.stringify(other)}. Restore into an empty folder.`
    )
}

async function unlock({ key, salt }: BackupHeader, passphrase: unknown, dir: string): Promise<Uint8Array> {
  const otherwise = `the node's ${KEY_FILE} into ${dir} first`
  if (key === undefined) throw invalidArgument(`The backup was made without the key. Copy ${otherwise}.`)
  if (typeof passphrase !== 'string')
    throw invalidArgument(`Give the backup's passphrase, or copy ${otherwise}.`)
  const seed = (await BackupCipher.fromPassphrase(passphrase, salt)).open(key)
  if (seed?.length !== 32) throw new PervasiveError('NOT_ALLOWED', 'The passphrase does not open this backup')
  return seed
}

function writeKey(path: string, seed: Uint8Array, did: string): Promise<void> {
  const [d, x] = [seed, publicKeyFromDid(did)].map((bytes) => Buffer.from(bytes).toString('base64url'))
  const key = createPrivateKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', d, x } })
  return writeFile(path, key.export({ type: 'pkcs8', format: 'pem' }), {
    flag: 'wx',
    mode: 0o600,
    flush: true
  })
}
