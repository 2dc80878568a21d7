import type { Envelope } from '../objects/envelope.js'
import { DISK_LIMITS } from '../objects/limits.js'

/**
 * Tells that a task or a receipt is not in the log, without a read. It knows the latest of them by a part of their
 * hash, and of all others the latest time that one was signed at. One that is later, and unknown, is new.
 * A wrong clock, or a hash that is made to match, only brings the read back.
 */
export class RecentEntries {
  #newer = new Set<number>()
  #older = new Set<number>()
  /** The latest time of the entries that are in neither set; of those and the older set; and of all. */
  #forgotten: number
  #latestOlder: number
  #latest: number

  constructor(latest: number) {
    this.#forgotten = this.#latestOlder = this.#latest = latest
  }

  get latest(): number {
    return this.#latest
  }

  isSurelyNew(envelope: Envelope): boolean {
    if (!isOfCall(envelope) || !(envelope.time > this.#forgotten)) return false
    const mark = markOf(envelope)
    return !this.#newer.has(mark) && !this.#older.has(mark)
  }

  /** Must hear of every envelope that is appended. */
  add(envelope: Envelope): void {
    if (!isOfCall(envelope)) return
    if (this.#newer.size >= DISK_LIMITS.recentEntries) {
      this.#older = this.#newer
      this.#newer = new Set()
      this.#forgotten = this.#latestOlder
      this.#latestOlder = this.#latest
    }
    this.#newer.add(markOf(envelope))
    this.#latest = Math.max(this.#latest, envelope.time)
  }
}

/** The two entries that every call adds. */
export function isOfCall({ type }: Envelope): boolean {
  return type === 'TaskStart' || type === 'TaskDone'
}

/** 30 bits, which V8 keeps without an allocation. */
function markOf({ cid: { bytes } }: Envelope): number {
  let mark = 0
  for (let index = bytes.length - 4; index < bytes.length; index++) mark = (mark << 8) | (bytes[index] ?? 0)
  return mark >>> 2
}
