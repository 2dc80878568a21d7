import { crc32 } from 'node:zlib'
import { damaged } from './database.js'
import { indexIn, KEYS, RANGES } from './keys.js'
import type { Entry } from './rows.js'
import type { Store } from './store.js'

/**
 * Holds every table and every row to its checksum. Neither is enough alone: a compaction gives damaged rows a table
 * with a good checksum, and a damaged table can hide a row.
 */
export async function auditRows(store: Store): Promise<void> {
  await store.checkTables()
  for await (const keys of store.pages(RANGES.all)) {
    for (const key of keys) {
      if (store.read(key) === undefined && (await isHidden(store, key)))
        throw damaged(`the row ${key.toString('hex')} cannot be read`)
    }
  }
}

/** As against deleted a moment ago. No write comes between the two looks. */
async function isHidden(store: Store, key: Buffer): Promise<boolean> {
  let hidden = false
  await store.amend(async () => {
    for await (const _ of store.keys({ gte: key, lt: Buffer.concat([key, Buffer.of(0)]) }))
      hidden = store.read(key) === undefined
    return {}
  })
  return hidden
}

/** Compares the indexes with the entries by a sum that takes no notice of order, so that each is read once. */
export class IndexSum {
  #sum = 0

  add({ index, trace, peer, time }: Entry): void {
    this.#count(KEYS.byPeer(peer, index), 1)
    this.#count(KEYS.byTime(time, index), 1)
    if (trace !== null) this.#count(KEYS.byTrace(trace, index), 1)
  }

  /** After the first `size` entries have been added. */
  async check(store: Store, size: number): Promise<void> {
    for (const range of RANGES.indexes) {
      for await (const key of store.indexed(range)) if (indexIn(key) < size) this.#count(key, -1)
    }
    if (this.#sum !== 0) throw damaged('an index does not match the entries')
  }

  #count(key: Buffer, sign: number): void {
    this.#sum = (this.#sum + sign * crc32(key)) | 0
  }
}
