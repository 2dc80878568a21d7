import { readdirSync, readFileSync, statSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { systemCode } from '../objects/errors.js'
import { DISK_LIMITS } from '../objects/limits.js'
import { damaged } from './database.js'
import { journalAfter } from './journal-records.js'
import { fileName, isSoundTable, type Manifest, readLog, readManifest } from './leveldb-files.js'
import { decodeWrites, encodeWrites, WRITES_FILE } from './marks.js'

// LevelDB opens a store whose write-ahead log is damaged, short or missing: it drops what it cannot read, and
// deletes the file. So the files are looked at first.

/**
 * Throws if opening the store would lose a write that was synced. The lock is not held yet, so a fault in files
 * that are changing only shows that another node has them.
 */
export function inspect(folder: string, noted: number): 'sound' | 'in use' {
  const before = listing(folder)
  // The journal changes in place, but not without the count of writes.
  const state = (sizes: typeof before): string =>
    String([...sizes, sizes.has(WRITES_FILE) && readFileSync(join(folder, WRITES_FILE), 'hex')])
  const began = state(before)
  try {
    const manifest = currentManifest(folder)
    inspectTables(folder, before, manifest)
    inspectLogs(folder, [...before.keys()], manifest.firstLog, noted)
    return 'sound'
  } catch (error) {
    if (state(listing(folder)) !== began) return 'in use'
    throw error
  }
}

/** Reads every table whole. A compaction may take one away meanwhile. */
export async function checkTables(folder: string): Promise<void> {
  for (const number of currentManifest(folder).tables.keys()) {
    const path = join(folder, fileName(number, 'ldb'))
    const table = await readFile(path).catch((error: unknown) => {
      if (systemCode(error) !== 'ENOENT') throw error
      if (currentManifest(folder).tables.has(number)) throw damaged(`${path} is missing`)
    })
    if (table !== undefined) checkTable(path, table)
  }
}

function checkTable(path: string, table: Buffer): void {
  if (!isSoundTable(table)) throw damaged(`${path} does not match its checksums`)
}

function listing(folder: string): Map<string, number | undefined> {
  const names = readdirSync(folder)
  return new Map(names.map((name) => [name, statSync(join(folder, name), { throwIfNoEntry: false })?.size]))
}

function needed(path: string): Buffer {
  try {
    return readFileSync(path)
  } catch (error) {
    throw systemCode(error) === 'ENOENT' ? damaged(`${path} is missing`) : error
  }
}

function currentManifest(folder: string): Manifest {
  const current = join(folder, 'CURRENT')
  const [, name] = /^(MANIFEST-\d+)\n$/.exec(needed(current).toString('latin1')) ?? []
  const manifest = name === undefined ? undefined : readManifest(needed(join(folder, name)))
  if (manifest === undefined)
    throw damaged(`${name === undefined ? current : join(folder, name)} is unreadable`)
  return manifest
}

/** The size of each, and the content of the latest: a garbled key can fail one of LevelDB's assertions. */
function inspectTables(folder: string, sizes: Map<string, number | undefined>, { tables }: Manifest): void {
  let left: number = DISK_LIMITS.checkedAtStart
  for (const [number, size] of [...tables].sort(([one], [other]) => other - one)) {
    const name = fileName(number, 'ldb')
    const [path, found] = [join(folder, name), sizes.get(name)]
    if (found === undefined) throw damaged(`${path} is missing`)
    if (found !== size) throw damaged(`${path} has ${found} bytes, and should have ${size}`)
    if ((left -= size) >= 0) checkTable(path, needed(path))
  }
}

/** Each write is synced before the next begins. So a crash can tear the last one, and no other. */
function inspectLogs(folder: string, names: string[], first: number, noted: number): void {
  const later = names
    .filter((name) => /^\d+\.log$/.test(name))
    .map((name) => Number.parseInt(name, 10))
    .filter((number) => number > first)
    .sort((one, other) => one - other)
  let torn: string | undefined
  let last: Buffer | undefined
  // A store has no log, and names none, until it has been opened once.
  for (const number of first === 0 ? later : [first, ...later]) {
    const path = join(folder, fileName(number, 'log'))
    const { records, end } = readLog(needed(path))
    if (end === 'broken' || (torn !== undefined && records.length > 0))
      throw damaged(`${torn ?? path} has a write that is unreadable, and others after it`)
    if (end === 'torn') torn = path
    last = records.at(-1) ?? last
  }
  const writes = decodeWrites(last?.subarray(-encodeWrites(0).length))
  if (writes !== undefined) journalAfter(folder, writes, noted)
}
