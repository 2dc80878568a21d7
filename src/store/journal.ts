import { randomBytes } from 'node:crypto'
import { fdatasyncSync, writeSync } from 'node:fs'
import { type FileHandle, open, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { DISK_LIMITS } from '../objects/limits.js'
import { syncFolder } from '../system/sync-folder.js'
import type { Row } from './database.js'
import { encodeRecord, JOURNAL_FILES, MARK_BYTES } from './journal-records.js'

/**
 * Two files that take turns: one is written while the writes of the other go into LevelDB. Each is written over in
 * place, so that a sync has no size or blocks to record, which makes it quicker than LevelDB's own.
 */
export class Journal {
  readonly #mark = randomBytes(MARK_BYTES)
  #offset = 0
  /** How far the latest syncs on the main thread are behind those of a quick disk, in ms. */
  #delay = 0
  #slowUntil = 0

  private constructor(
    private readonly folder: string,
    private files: readonly [current: FileHandle, other: FileHandle]
  ) {}

  /** Empties the files that are there. */
  static async create(folder: string): Promise<Journal> {
    const begin = (name: string): Promise<FileHandle> => open(join(folder, name), 'w', 0o600)
    const first = await begin(JOURNAL_FILES[0])
    let second: FileHandle | undefined
    try {
      second = await begin(JOURNAL_FILES[1])
      await syncFolder(folder)
      return new Journal(folder, [first, second])
    } catch (error) {
      await Promise.allSettled([first.close(), second?.close()])
      throw error
    }
  }

  get room(): number {
    return DISK_LIMITS.journalFile - this.#offset
  }

  /** Gives the record once it is synced. */
  async append(number: number, rows: readonly Row[]): Promise<Buffer> {
    const [file] = this.files
    const record = encodeRecord(this.#mark, number, rows)
    for (let done = 0; done < record.length;)
      done += writeSync(file.fd, record, done, record.length - done, this.#offset + done)
    this.#offset += record.length

    if (performance.now() < this.#slowUntil) await file.datasync()
    else this.#syncHere(file)
    return record
  }

  /**
   * On a quick disk, the hop to a worker thread and back takes longer than the sync. A slow one may hold up the
   * event loop for only a small share of the time. Any disk is slow now and then, as while LevelDB writes.
   */
  #syncHere(file: FileHandle): void {
    const began = performance.now()
    fdatasyncSync(file.fd)
    const ended = performance.now()
    this.#delay = Math.max(this.#delay + ended - began - DISK_LIMITS.quickSync, 0)
    if (this.#delay <= DISK_LIMITS.syncDelay) return
    this.#slowUntil = ended + DISK_LIMITS.slowSyncRest * this.#delay
    this.#delay = 0
  }

  /** Goes on in the other file, whose writes must all be in LevelDB. */
  turn(): void {
    this.files = [this.files[1], this.files[0]]
    this.#offset = 0
  }

  /** Takes every write off the disk. They must all be in LevelDB. */
  async wipe(): Promise<void> {
    for (const file of this.files) {
      if ((await file.stat()).size === 0) continue
      await file.truncate()
      await file.datasync()
    }
    this.#offset = 0
  }

  async close({ keep }: { keep: boolean }): Promise<void> {
    await Promise.allSettled(this.files.map((file) => file.close()))
    // Files that stay behind hold nothing that LevelDB lacks, and the next start empties them.
    if (!keep) await Promise.allSettled(JOURNAL_FILES.map((name) => rm(join(this.folder, name))))
  }
}
