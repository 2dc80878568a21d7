import { readdir, realpath } from 'node:fs/promises'
import { join } from 'node:path'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { makeFolder } from '../system/make-folder.js'
import { syncFolder } from '../system/sync-folder.js'
import { damaged, type Database, isDamage } from './database.js'
import { DiskDatabase } from './disk-database.js'
import { inspect } from './inspection.js'
import { Journal } from './journal.js'
import { journalAfter, rowsIn } from './journal-records.js'
import { checkFormat, notedWrites, writeFormat, WritesFile } from './marks.js'
import { Tables } from './tables.js'

/** Takes the folder's lock. A store of another format, or a damaged one, is refused and never reset. */
export async function openDatabase(dir: string, { create }: { create: boolean }): Promise<Database> {
  let tables: Tables | undefined
  let file: WritesFile | undefined
  try {
    const { folder, noted, isNew } = await prepare(dir, create)
    if (Tables.areOpen(folder)) throw locked(dir)
    tables = new Tables(folder, { create: isNew })
    const applied = await tables.open()
    const left = journalAfter(folder, applied, noted)
    const writes = applied + left.length
    if (left.length > 0) await tables.write(left.flatMap(rowsIn), writes)
    file = new WritesFile(folder)
    return new DiskDatabase(tables, await Journal.create(folder), file, writes)
  } catch (error) {
    file?.close()
    await tables?.close()
    throw openingError(error, dir)
  }
}

/** Changes nothing in a folder that holds data. */
async function prepare(
  dir: string,
  create: boolean
): Promise<{ folder: string; noted: number; isNew: boolean }> {
  const path = join(dir, 'store')
  const names = await readdir(path).catch((error: unknown): string[] => {
    if (systemCode(error) === 'ENOENT') return []
    throw error
  })
  const hasFormat = await checkFormat(path)
  const noted = await notedWrites(path)
  const isNew = noted === 0 && !names.some((name) => name === 'CURRENT' || /\.(ldb|sst|log)$/.test(name))
  if (isNew && !create) {
    const message = `${dir} holds no store. Check --dir, or run "pervasive start" to make one.`
    throw new PervasiveError('NOT_FOUND', message)
  }
  if (isNew) {
    await makeFolder(path, 0o700)
    await writeFormat(path)
    await syncFolder(dir)
  } else if (!hasFormat) throw damaged(`${path} has data but no FORMAT file`)
  else if (inspect(path, noted) === 'in use') throw locked(dir)
  return { folder: await realpath(path), noted, isNew }
}

function locked(dir: string): PervasiveError {
  return new PervasiveError(
    'STORE_LOCKED',
    `Another node is using ${dir}. Stop it, or choose another folder.`
  )
}

function openingError(error: unknown, dir: string): PervasiveError {
  if (error instanceof PervasiveError) return error
  const cause = error instanceof Error ? (error.cause ?? error) : error
  if (systemCode(cause) === 'LEVEL_LOCKED') return locked(dir)
  if (isDamage(cause)) return damaged(`${dir} cannot be opened: ${messageOf(cause)}`)
  const message = `Cannot open the store in ${dir}: ${messageOf(cause)}. Mend the disk or the folder, or make room.`
  return new PervasiveError('STORE_FAILED', message, { cause })
}
