import { randomUUID } from 'node:crypto'
import { existsSync, mkdirSync, renameSync } from 'node:fs'
import { open, opendir, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { makeFolder } from '../system/make-folder.js'
import { syncFolder } from '../system/sync-folder.js'
import { damaged } from './database.js'

/** Every chunk of a file but the last has this size. */
export const CHUNK_BYTES = 1024 * 1024

/**
 * Where the data of files lies. It is kept out of LevelDB, which would write it again at every
 * compaction and map it into the process's memory on reading.
 */
export interface Shelf {
  /** Once `chunks` ends, the file is synced and appears under `name()`, whole. If `chunks` throws, nothing stays. */
  write(chunks: AsyncIterable<Uint8Array>, name: () => string): Promise<void>
  read(name: string, chunk: number): Promise<Uint8Array>
  names(): AsyncIterable<string>
  /** The names are free again when this returns, and the data is gone when it resolves. */
  remove(names: readonly string[]): Promise<void>
}

export function memoryShelf(): Shelf {
  const files = new Map<string, Uint8Array[]>()
  return {
    async write(chunks, name) {
      const kept = []
      for await (const chunk of chunks) kept.push(chunk.slice())
      files.set(name(), kept)
    },
    read: async (name, chunk) => files.get(name)?.[chunk]?.slice() ?? new Uint8Array(),
    async *names() {
      yield* files.keys()
    },
    remove: async (names) => names.forEach((name) => files.delete(name))
  }
}

/** The caller holds the folder's lock, so whatever is half written is left from a crash. */
export async function diskShelf(dir: string): Promise<Shelf> {
  const folder = join(dir, 'files')
  const drafts = join(folder, 'incoming')
  await onDisk(rm(drafts, { recursive: true, force: true }))

  async function remove(names: readonly string[]): Promise<void> {
    const present = names.filter((name) => existsSync(join(folder, name)))
    if (present.length === 0) return
    // Renaming is quick, and cannot overtake a write of the same name. Deleting a large file is neither.
    mkdirSync(drafts, { recursive: true, mode: 0o700 })
    for (const name of present) renameSync(join(folder, name), join(drafts, name))
    for (const name of present) await rm(join(drafts, name))
    await syncFolder(folder)
  }

  return {
    async *names() {
      if (existsSync(folder)) for await (const { name } of await onDisk(opendir(folder))) yield name
    },
    remove: (names) => onDisk(remove(names)),
    async write(chunks, name) {
      if ((await onDisk(makeFolder(drafts, 0o700))) !== undefined) await onDisk(syncFolder(dir))
      const draft = join(drafts, randomUUID())
      const file = await onDisk(open(draft, 'wx', 0o600))
      try {
        for await (const chunk of chunks) await onDisk(file.writeFile(chunk))
        await onDisk(file.sync())
        await onDisk(file.close())
        await onDisk(rename(draft, join(folder, name())))
        await onDisk(syncFolder(folder))
      } finally {
        await file.close()
        await rm(draft, { force: true })
      }
    },
    async read(name, chunk) {
      const file = await onDisk(open(join(folder, name), 'r'))
      const reading = file.read(Buffer.allocUnsafeSlow(CHUNK_BYTES), 0, CHUNK_BYTES, chunk * CHUNK_BYTES)
      const { buffer, bytesRead } = await onDisk(reading).finally(() => file.close())
      return new Uint8Array(buffer.buffer, 0, bytesRead)
    }
  }
}

function onDisk<T>(work: Promise<T>): Promise<T> {
  return work.catch((cause: unknown) => {
    if (systemCode(cause) === 'ENOENT') throw damaged(messageOf(cause))
    throw new PervasiveError('STORE_FAILED', `Cannot use the folder of files: ${messageOf(cause)}`, { cause })
  })
}
