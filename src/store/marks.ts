import { closeSync, constants, openSync, writeSync } from 'node:fs'
import { readFile, rename, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { PervasiveError, systemCode } from '../objects/errors.js'
import { syncFolder } from '../system/sync-folder.js'
import { seal, unseal } from './checksum.js'
import { damaged } from './database.js'
import { NUMBER_BYTES } from './keys.js'

// Two small files among LevelDB's own, which are read before it is opened: opening it rewrites its files.

export const FORMAT_VERSION = 1

const FORMAT_FILE = 'FORMAT'
export const WRITES_FILE = 'WRITES'

/** Every write to LevelDB ends with this row, which counts the store's writes so far. */
export const WRITES_KEY = Buffer.from('!writes')

function contentOf(path: string): Promise<Buffer | undefined> {
  return readFile(path).catch((error: unknown) => {
    if (systemCode(error) === 'ENOENT') return undefined
    throw error
  })
}

/** False where the folder names no format. */
export async function checkFormat(folder: string): Promise<boolean> {
  const path = join(folder, FORMAT_FILE)
  const version = (await contentOf(path))?.toString().trim()
  if (version === undefined || version === String(FORMAT_VERSION)) return version !== undefined
  if (!/^[1-9]\d{0,8}$/.test(version)) throw damaged(`${path} names no format`)
  const message = `${folder} has format ${version}, and this release reads format ${FORMAT_VERSION}. Upgrade pervasive-link.`
  throw new PervasiveError('STORE_VERSION', message)
}

export async function writeFormat(folder: string): Promise<void> {
  const path = join(folder, FORMAT_FILE)
  const draft = `${path}.${process.pid}.draft`
  try {
    await writeFile(draft, `${FORMAT_VERSION}\n`, { mode: 0o600, flush: true })
    await rename(draft, path)
  } finally {
    await rm(draft, { force: true })
  }
  await syncFolder(folder)
}

/** The value of `WRITES_KEY` as LevelDB has it, and the content of the file. */
export function encodeWrites(count: number): Buffer {
  const value = Buffer.allocUnsafe(NUMBER_BYTES)
  value.writeUIntBE(count, 0, NUMBER_BYTES)
  return seal(WRITES_KEY, value)
}

export function decodeWrites(stored: Uint8Array | undefined): number | undefined {
  const value = stored && unseal(WRITES_KEY, stored)
  return value?.length === NUMBER_BYTES ? Buffer.from(value).readUIntBE(0, NUMBER_BYTES) : undefined
}

/** At least this many writes were synced. A power cut may leave the file behind, or empty. */
export async function notedWrites(folder: string): Promise<number> {
  return decodeWrites(await contentOf(join(folder, WRITES_FILE))) ?? 0
}

/** Notes each write once it is synced, so that a journal or log that is shorter does not pass for a crash. */
export class WritesFile {
  #descriptor: number | undefined

  constructor(folder: string) {
    this.#descriptor = openSync(join(folder, WRITES_FILE), constants.O_WRONLY | constants.O_CREAT, 0o600)
  }

  /** In place and unsynced, which costs less than the hop to a worker thread. */
  note(writes: number): void {
    const count = encodeWrites(writes)
    try {
      if (this.#descriptor !== undefined) writeSync(this.#descriptor, count, 0, count.length, 0)
    } catch {
      // The write itself is safe, and a note that lags claims nothing false.
    }
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor)
    this.#descriptor = undefined
  }
}
