import crc32c from 'crc-32/crc32c.js'
import { varint } from 'multiformats'
import snappy from 'snappyjs'

// Just enough of LevelDB's files to tell whether they are whole. Its doc/log_format.md and doc/table_format.md,
// and db/version_edit.cc, define them.

const LOG_BLOCK = 32_768
/** A checksum, a length and a type. */
const FRAGMENT_HEADER = 7
const [FULL, FIRST, MIDDLE, LAST] = [1, 2, 3, 4]

const TABLE_FOOTER = 48
const TABLE_MAGIC = '57fb808b247547db'
/** How a block is compressed, and its checksum. */
const BLOCK_TRAILER = 5
const SNAPPY = 1

export function fileName(number: number, ending: 'log' | 'ldb'): string {
  return `${String(number).padStart(6, '0')}.${ending}`
}

/** LevelDB stores a checksum rotated, and with a constant added. */
function matches(bytes: Buffer, stored: number): boolean {
  const checksum = crc32c.buf(bytes)
  return (((checksum >>> 15) | (checksum << 17)) + 0xa282ead8) >>> 0 === stored
}

/** The records before the first fault. A log is `torn` if no record begins after that, and otherwise `broken`. */
export function readLog(log: Buffer): { records: Buffer[]; end: 'whole' | 'torn' | 'broken' } {
  const records: Buffer[] = []
  const pieces: Buffer[] = []
  let hasFault = false
  for (let start = 0; start < log.length; start += LOG_BLOCK) {
    const block = log.subarray(start, start + LOG_BLOCK)
    for (let offset = 0; offset + FRAGMENT_HEADER <= block.length;) {
      const end = offset + FRAGMENT_HEADER + block.readUInt16LE(offset + 4)
      const type = block[offset + 6]
      const begins = type === FULL || type === FIRST
      const isSound =
        end <= block.length && matches(block.subarray(offset + 6, end), block.readUInt32LE(offset))
      if (isSound && begins && (hasFault || pieces.length > 0)) return { records, end: 'broken' }
      hasFault ||= !isSound || !(begins || (pieces.length > 0 && (type === MIDDLE || type === LAST)))
      if (!hasFault) {
        const piece = block.subarray(offset + FRAGMENT_HEADER, end)
        if (type === FULL) records.push(piece)
        else pieces.push(piece)
        if (type === LAST) records.push(Buffer.concat(pieces.splice(0)))
      }
      offset = end
    }
  }
  return { records, end: hasFault || pieces.length > 0 ? 'torn' : 'whole' }
}

export interface Manifest {
  /** Logs with a lower number are in the tables. */
  firstLog: number
  /** Sizes, by the table's number. */
  tables: Map<number, number>
}

/** Undefined if it is damaged. */
export function readManifest(bytes: Buffer): Manifest | undefined {
  const { records, end } = readLog(bytes)
  if (end === 'broken' || records.length === 0) return undefined
  const manifest: Manifest = { firstLog: 0, tables: new Map() }
  try {
    for (const record of records) applyEdit(manifest, new Cursor(record))
    return manifest
  } catch {
    return undefined
  }
}

function applyEdit(manifest: Manifest, edit: Cursor): void {
  while (!edit.hasEnded) {
    const tag = edit.number()
    // The first field is a value, the length of the comparator's name, or a level.
    const first = edit.number()
    if (tag === 1) edit.skip(first)
    else if (tag === 2) manifest.firstLog = first
    else if (tag === 5) edit.skip(edit.number())
    else if (tag === 6) manifest.tables.delete(edit.number())
    else if (tag === 7) {
      manifest.tables.set(edit.number(), edit.number())
      edit.skip(edit.number())
      edit.skip(edit.number())
    }
  }
}

export function isSoundTable(table: Buffer): boolean {
  /** With the byte that tells how it is compressed. */
  function blockAt(handle: Cursor): Buffer {
    const start = handle.number()
    const end = start + handle.number()
    if (!matches(table.subarray(start, end + 1), table.readUInt32LE(end + 1)))
      throw new Error('A bad checksum')
    covered += end - start + BLOCK_TRAILER
    return table.subarray(start, end + 1)
  }

  let covered = TABLE_FOOTER
  try {
    // The footer points at two blocks, whose values point at all the others.
    const footer = new Cursor(table.subarray(-TABLE_FOOTER))
    for (const stored of [blockAt(footer), blockAt(footer)]) {
      const block =
        stored.at(-1) === SNAPPY ? snappy.uncompress(stored.subarray(0, -1)) : stored.subarray(0, -1)
      const restarts = block.readUInt32LE(block.length - 4)
      for (const rows = new Cursor(block.subarray(0, -4 * (restarts + 1))); !rows.hasEnded;) {
        const [, keyBytes] = [rows.number(), rows.number(), rows.number()]
        rows.skip(keyBytes)
        blockAt(rows)
      }
    }
    return covered === table.length && table.toString('hex', table.length - 8) === TABLE_MAGIC
  } catch {
    return false
  }
}

/** Throws past the end. */
class Cursor {
  #offset = 0

  constructor(private readonly bytes: Buffer) {}

  get hasEnded(): boolean {
    return this.#offset >= this.bytes.length
  }

  number(): number {
    const [number, length] = varint.decode(this.bytes, this.#offset)
    this.#offset += length
    return number
  }

  skip(length: number): void {
    this.#offset += length
  }
}
