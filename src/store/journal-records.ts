import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { systemCode } from '../objects/errors.js'
import { damaged, type Row } from './database.js'
import { NUMBER_BYTES } from './keys.js'

// One record for each write. docs/store.md gives the bytes.

export const JOURNAL_FILES = ['JOURNAL-A', 'JOURNAL-B'] as const

/** Random, and the same throughout a file. No peer knows it, so no payload can pass for a record. */
export const MARK_BYTES = 8
const NUMBER_AT = MARK_BYTES + 4
const LENGTH_AT = NUMBER_AT + NUMBER_BYTES
const ROWS_AT = LENGTH_AT + 4
/** The lengths of a key and of its value. */
const ROW_HEADER = 8
const DELETED = 0xff_ff_ff_ff

export function recordSize(rows: readonly Row[]): number {
  let size = ROWS_AT
  for (const [key, value] of rows) size += ROW_HEADER + key.length + (value?.length ?? 0)
  return size
}

/** `number` counts the store's writes. */
export function encodeRecord(mark: Uint8Array, number: number, rows: readonly Row[]): Buffer {
  const record = Buffer.allocUnsafe(recordSize(rows))
  record.set(mark)
  record.writeUIntBE(number, NUMBER_AT, NUMBER_BYTES)
  let offset = record.writeUInt32BE(record.length, LENGTH_AT)
  for (const [key, value] of rows) {
    offset = record.writeUInt32BE(value?.length ?? DELETED, record.writeUInt32BE(key.length, offset))
    record.set(key, offset)
    offset += key.length
    if (value === undefined) continue
    record.set(value, offset)
    offset += value.length
  }
  record.writeUInt32BE(crc32(record.subarray(NUMBER_AT)), MARK_BYTES)
  return record
}

/** Views of the record's own bytes. */
export function rowsIn(record: Buffer): Row[] {
  const rows: Row[] = []
  for (let offset = ROWS_AT; offset < record.length;) {
    const keyEnd = offset + ROW_HEADER + record.readUInt32BE(offset)
    const length = record.readUInt32BE(offset + 4)
    const key = record.subarray(offset + ROW_HEADER, keyEnd)
    offset = length === DELETED ? keyEnd : keyEnd + length
    rows.push([key, length === DELETED ? undefined : record.subarray(keyEnd, offset)])
  }
  return rows
}

/**
 * The writes in the folder's journal that come after the first `applied`, in order. Each is synced before the
 * next begins, so a crash can tear only the last. Throws if any other is missing, or one of the `noted`.
 */
export function journalAfter(folder: string, applied: number, noted: number): Buffer[] {
  const found = new Map<number, Buffer>()
  for (const name of JOURNAL_FILES) {
    for (const record of soundRecords(contentOf(join(folder, name)))) {
      const number = record.readUIntBE(NUMBER_AT, NUMBER_BYTES)
      if (number > applied) found.set(number, record)
    }
  }
  const records: Buffer[] = []
  for (let next; (next = found.get(applied + records.length + 1)) !== undefined;) records.push(next)
  const writes = applied + records.length
  if (records.length < found.size)
    throw damaged(`write ${writes + 1} in ${folder} is unreadable, and there are others after it`)
  if (writes < noted)
    throw damaged(`${folder} holds ${writes} writes, and ${noted} were synced, so it has been cut short`)
  return records
}

/** A file is written over from its start again and again, so there are parts of old records among them. */
function* soundRecords(file: Buffer): Generator<Buffer> {
  const mark = file.subarray(0, MARK_BYTES)
  for (let start = 0; start >= 0 && start + ROWS_AT <= file.length;) {
    const record = file.subarray(start, start + file.readUInt32BE(start + LENGTH_AT))
    const isSound =
      record.length > ROWS_AT && record.readUInt32BE(MARK_BYTES) === crc32(record.subarray(NUMBER_AT))
    if (isSound) yield record
    start = file.indexOf(mark, start + (isSound ? record.length : MARK_BYTES))
  }
}

function contentOf(path: string): Buffer {
  try {
    return readFileSync(path)
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return Buffer.alloc(0)
    throw error
  }
}
