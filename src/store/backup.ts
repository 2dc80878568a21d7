import { CID } from 'multiformats/cid'
import { carHeader, carSection } from '../evidence/car.js'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import { type Block, blockOf, encode, encodeBlock } from '../objects/block.js'
import { RAW } from '../objects/data-model.js'
import type { BackupHeader, BackupPage, BackupRow } from '../objects/generated/types.js'
import { STORE_LIMITS } from '../objects/limits.js'
import { random128 } from '../objects/random.js'
import { BackupCipher } from './backup-cipher.js'
import { damaged } from './database.js'
import { type Files, readManifest } from './files.js'
import { RANGES } from './keys.js'
import { FORMAT_VERSION } from './marks.js'
import type { Store } from './store.js'
import type { BackingUp, BackupOptions } from './views.js'

// docs/store.md describes the file.

/** `seed` is the node's private key. */
export function backupOf(store: Store, files: Files, seed: Uint8Array): BackingUp {
  return {
    async *backup(options) {
      const header = encodeBlock(await headerOf(store, seed, options))
      const cipher = BackupCipher.fromSeed(seed, header.cid)
      yield* store.frozen(async function* (frozen) {
        yield carHeader(header.cid)
        yield carSection(header)
        for await (const item of contentsOf(frozen, files))
          yield carSection('cid' in item ? item : blockOf(cipher.seal(encode(item)), RAW))
      })
    }
  }
}

async function headerOf(
  store: Store,
  seed: Uint8Array,
  options: BackupOptions | undefined
): Promise<BackupHeader> {
  checkOptions('backup', options ?? {}, ['passphrase', 'key'])
  const { passphrase, key } = options ?? {}
  if ((key ?? true) !== (passphrase !== undefined)) {
    throw invalidArgument(
      "backup takes either a passphrase, to protect the node's key in it, or key: false, to leave the key out"
    )
  }
  if (
    passphrase !== undefined &&
    !(typeof passphrase === 'string' && passphrase.length >= STORE_LIMITS.passphrase)
  )
    throw invalidArgument(`The passphrase must have at least ${STORE_LIMITS.passphrase} characters`)
  const salt = random128()
  const lock = passphrase === undefined ? undefined : await BackupCipher.fromPassphrase(passphrase, salt)
  const { did } = store.owner
  return {
    schema: 'pl.schema/Backup.v1',
    format: FORMAT_VERSION,
    did,
    time: store.now(),
    salt,
    key: lock?.seal(seed)
  }
}

async function* contentsOf(store: Store, files: Files): AsyncGenerator<BackupPage | Block> {
  for await (const keys of store.pages(RANGES.blocks)) {
    const blocks = keys.map((key) => CID.decode(key.subarray(1)))
    yield { blocks }
    for (const cid of blocks) yield blockIn(store, cid)
  }
  for (const range of RANGES.besideBlocks) {
    let rows: BackupRow[] = []
    let size = 0
    for await (const key of store.keys(range)) {
      const value = store.read(key)
      if (value === undefined) throw damaged(`the row ${key.toString('hex')} cannot be read`)
      rows.push({ key, value })
      size += value.length
      if (rows.length < STORE_LIMITS.backupRows && size < STORE_LIMITS.backupPageBytes) continue
      yield { rows }
      ;[rows, size] = [[], 0]
    }
    yield { rows }
  }
  for await (const file of files.list()) {
    // It came after the backup began, or has been erased.
    if (!store.has(file)) continue
    const manifest = readManifest(blockIn(store, file))
    yield { file }
    for (const [index, cid] of manifest.chunks.entries())
      yield { cid, bytes: await files.chunk(manifest, index) }
  }
  yield { last: true }
}

function blockIn(store: Store, cid: CID): Block {
  const block = store.block(cid)
  if (block === undefined) throw damaged(`block ${cid} cannot be read`)
  return block
}
