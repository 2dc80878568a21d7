import { CID } from 'multiformats/cid'
import { STORE_LIMITS } from '../objects/limits.js'
import { throwIfAborted, untilAborted } from '../objects/waiting.js'
import type { Files } from './files.js'
import { type KeyRange, KEYS, RANGES } from './keys.js'
import type { Store } from './store.js'

/**
 * Takes erased blocks and files off the disk. The list of them is cleared last, so a crash only repeats this.
 * No erasure may run meanwhile.
 *
 * LevelDB drops a value when a compaction merges it with a deletion from a higher level that every reader can
 * see. A value and its deletion can come to lie in one table of the lowest level, which is never compacted. So
 * both are first pushed into tables, and the deletion is then written once more, above them.
 */
export async function purge(store: Store, files: Files, signal: AbortSignal): Promise<void> {
  const [manifests, payloads] = RANGES.unpurged
  const discard = (keys: Buffer[]): Promise<void> =>
    files.discard(keys.map((key) => CID.decode(key.subarray(1))))
  await purgeRange(store, manifests, signal, discard)
  await purgeRange(store, payloads, signal)
}

async function purgeRange(
  store: Store,
  listed: KeyRange,
  signal: AbortSignal,
  discard?: (keys: Buffer[]) => Promise<void>
): Promise<void> {
  let range: [Buffer, Buffer] | undefined
  const few: Buffer[] = []
  for await (const keys of unpurged(store, listed)) {
    if (range === undefined) {
      await untilAborted(store.readersGone(), signal)
      await store.flush()
    }
    throwIfAborted(signal)
    await discard?.(keys)
    await store.amend(async () => ({
      rows: keys.filter((key) => store.read(key) === undefined).map((key) => [key, undefined])
    }))
    for (const key of keys) {
      range = [range?.[0] ?? key, key]
      if (few.length < STORE_LIMITS.keyPage) few.push(key)
    }
  }
  if (range === undefined) return

  const oneByOne =
    few.length < STORE_LIMITS.keyPage &&
    few.length * STORE_LIMITS.bytesPerCompaction < (await store.bytesOnDisk(...range))
  for (const [first, last] of oneByOne ? few.map((key) => [key, key] as const) : [range]) {
    throwIfAborted(signal)
    await store.compact(first, last)
  }
  // A table that has been replaced is deleted at the first flush after its last reader has gone.
  await untilAborted(store.readersGone(), signal)
  await store.flush()
  for await (const keys of unpurged(store, listed)) {
    await store.commit({ rows: keys.map((key) => [KEYS.unpurged(key), undefined]) })
  }
}

async function* unpurged(store: Store, listed: KeyRange): AsyncGenerator<Buffer[]> {
  for await (const keys of store.pages(listed)) yield keys.map((key) => key.subarray(1))
}
