import type { CID } from 'multiformats/cid'
import { retentionOf } from '../evidence/policy-record.js'
import { decode } from '../objects/block.js'
import { RAW } from '../objects/data-model.js'
import { invalidEvidence } from '../objects/errors.js'
import type { BackupPage } from '../objects/generated/types.js'
import { STORE_LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import type { BackupCipher } from './backup-cipher.js'
import type { CarStream } from './car-stream.js'
import { type Database, read, type Row } from './database.js'
import { openDatabase } from './disk.js'
import { expiryOf } from './expiry.js'
import { readManifest } from './files.js'
import { KEYS } from './keys.js'
import { newEpoch } from './ownership.js'
import { encodeOwner } from './rows.js'
import { diskShelf } from './shelf.js'
import { Store } from './store.js'

export interface Restored {
  /** Entries in the log. */
  log: number
  files: number
  /** The tasks that the node was running. It neither runs them again nor signs a receipt for them. */
  abandoned: string[]
}

/** Fills a new folder from the pages of a backup. Each is authenticated before any of what it lists is written. */
export async function restoreStore(
  dir: string,
  car: CarStream,
  cipher: BackupCipher,
  did: string
): Promise<Restored> {
  const database = await openDatabase(dir, { create: true })
  try {
    const shelf = await diskShelf(dir)
    let files = 0
    for (let page; (page = await nextPage(car, cipher)).last !== true;) {
      const { rows = [], blocks = [], file } = page
      await write(
        database,
        rows.map(({ key, value }) => [Buffer.from(key), value])
      )
      await write(database, blocksFrom(car, blocks))
      if (file === undefined) continue
      const { chunks } = readManifest({
        cid: file,
        bytes: read(database, KEYS.block(file)) ?? new Uint8Array()
      })
      await shelf.write(chunksFrom(car, chunks), () => file.toString())
      files++
    }
    await car.end()
    return { ...(await beginAnew(await Store.open(database, did))), files }
  } finally {
    await database.close()
  }
}

async function nextPage(car: CarStream, cipher: BackupCipher): Promise<BackupPage> {
  const { cid, bytes } = await car.block()
  const page = cid.code === RAW ? cipher.open(bytes) : undefined
  if (page === undefined) throw invalidEvidence(`The backup has been changed at block ${cid}`)
  return shaped('BackupPage', decode(page, 'A page of the backup', STORE_LIMITS.backupBlockBytes))
}

async function* blocksFrom(car: CarStream, cids: CID[]): AsyncGenerator<Row> {
  for (const cid of cids) yield [KEYS.block(cid), (await car.block(cid)).bytes]
}

async function* chunksFrom(car: CarStream, cids: CID[]): AsyncGenerator<Uint8Array> {
  for (const cid of cids) yield (await car.block(cid)).bytes
}

/** In batches of a bounded size. */
async function write(database: Database, rows: Iterable<Row> | AsyncIterable<Row>): Promise<void> {
  let batch: Row[] = []
  let size = 0
  for await (const [key, value = new Uint8Array()] of rows) {
    batch.push([key, value])
    if ((size += value.length) < STORE_LIMITS.backupPageBytes) continue
    await database.write(batch)
    ;[batch, size] = [[], 0]
  }
  await database.write(batch)
}

/**
 * The node may have gone on after the backup, and signed checkpoints and receipts that this copy knows nothing
 * of. To contradict none, the log takes a new epoch, and the tasks that it was running are left without an end.
 */
async function beginAnew(store: Store): Promise<Omit<Restored, 'files'>> {
  const { did, former } = store.owner
  const abandoned: CID[] = []
  const expiries = []
  for await (const dossier of store.openTasks()) {
    const { task, offer } = dossier
    if (![did, ...former].includes(task.audience)) continue
    abandoned.push(task.cid)
    const period = retentionOf({
      ...dossier,
      policies: offer.body.policies?.map((cid) => store.envelope(cid, ['Policy']))
    })
    if (period !== undefined)
      expiries.push(expiryOf(task.cid, Math.min(task.body.deadline, Date.now()) + period))
  }
  await store.commit({
    rows: [[KEYS.owner, encodeOwner({ did, epoch: newEpoch(), former })]],
    abandoned: abandoned.flatMap((task) => store.position(task) ?? []),
    // What a witness held against the old epoch says nothing of the new one.
    records: [{ table: 'witness', name: 'disputed', value: undefined }, ...expiries]
  })
  return { log: store.head.size, abandoned: abandoned.map(String) }
}
