import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { CID } from 'multiformats/cid'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { STORE_LIMITS } from '../objects/limits.js'
import { type Database, read } from './database.js'
import { openDatabase } from './disk.js'

const PRESENT = Uint8Array.of(1)

/** A set of CIDs in bounded memory: a large one moves into a temporary database. Always `close()` it. */
export class SeenBlocks {
  readonly #recent = new Set<string>()
  #folder: string | undefined
  #older: Database | undefined

  constructor(private readonly inMemory: number = STORE_LIMITS.seenInMemory) {}

  /** False if it was there already. */
  async add({ bytes }: CID): Promise<boolean> {
    const key = Buffer.from(bytes)
    const name = key.toString('latin1')
    if (this.#recent.has(name) || (this.#older && read(this.#older, key)) !== undefined) return false
    if (this.#recent.add(name).size >= this.inMemory) {
      await this.#spill().catch((cause: unknown) => {
        throw new PervasiveError(
          'STORE_FAILED',
          `The export needs room in ${tmpdir()}: ${messageOf(cause)}`,
          { cause }
        )
      })
    }
    return true
  }

  async close(): Promise<void> {
    await this.#older?.close()
    if (this.#folder !== undefined) await rm(this.#folder, { recursive: true, force: true })
  }

  async #spill(): Promise<void> {
    this.#folder ??= await mkdtemp(join(tmpdir(), 'pervasive-export-'))
    this.#older ??= await openDatabase(this.#folder, { create: true })
    await this.#older.write([...this.#recent].map((name) => [Buffer.from(name, 'latin1'), PRESENT]))
    this.#recent.clear()
  }
}
