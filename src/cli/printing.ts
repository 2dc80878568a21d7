import { bareBytes, isStructured, type JsonValue } from '../daemon/call-output.js'
import { valueKind } from '../schema/media-type.js'
import type { Output } from './output.js'
import { prepareFile } from './save.js'
import { count, safeText } from './terminal.js'

/** Some of a task's output, or of a file. */
export interface Piece {
  type: string
  bytes: Uint8Array
}

/** Where output goes, as it comes. */
export interface Destination {
  /** Undefined for stdout. */
  file: string | undefined
  pieceOf(value: JsonValue, type: string): Piece
  /** `summary` is what `--json` prints, beside `file`, once a file has been written. */
  write(pieces: AsyncIterable<Piece>, summary: () => object): Promise<void>
}

const LINE_FEED = 0x0a

/** Throws now if `file` cannot be written, before any work whose result would be lost. */
export async function openDestination(out: Output, file: string | undefined): Promise<Destination> {
  const pieceOf = (value: JsonValue, type: string): Piece => ({ type, bytes: bareBytes(value, type) })
  if (file === undefined) {
    return process.stdout.isTTY
      ? { file, pieceOf: readablePiece, write: (pieces) => toTerminal(out, pieces) }
      : { file, pieceOf, write: (pieces) => toPipe(out, pieces) }
  }
  const save = await prepareFile(file)
  async function write(pieces: AsyncIterable<Piece>, summary: () => object): Promise<void> {
    let size = 0
    async function* data(): AsyncGenerator<Uint8Array> {
      for await (const { bytes } of pieces) {
        size += bytes.length
        yield bytes
      }
    }
    await save(data())
    await out.result({ file, ...summary() }, () => [`Wrote ${count(size, 'byte')} to ${file}.`])
  }
  return { file, pieceOf, write }
}

export async function* typed(data: AsyncIterable<Uint8Array>, type: string): AsyncGenerator<Piece> {
  for await (const bytes of data) yield { type, bytes }
}

export const isReadable = (type: string): boolean => isStructured(type) || valueKind(type) === 'text'

function readablePiece(value: JsonValue, type: string): Piece {
  const isValue = value.encoding === undefined && isStructured(type)
  const bytes = isValue ? Buffer.from(`${JSON.stringify(value.value, null, 2)}\n`) : bareBytes(value, type)
  return { type, bytes }
}

async function toPipe(out: Output, pieces: AsyncIterable<Piece>): Promise<void> {
  let last: number | undefined
  for await (const { bytes } of pieces) {
    await out.write(bytes)
    last = bytes.at(-1) ?? last
  }
  // Both streams may end up on one screen.
  if (last !== undefined && last !== LINE_FEED) out.note('')
}

async function toTerminal(out: Output, pieces: AsyncIterable<Piece>): Promise<void> {
  const decoder = new TextDecoder()
  const binary = { size: 0, type: '' }
  // A carriage return is held back, in case the next piece starts with its line feed.
  let held = ''
  try {
    for await (const { type, bytes } of pieces) {
      if (isReadable(type)) {
        const text = held + decoder.decode(bytes, { stream: true })
        held = text.endsWith('\r') ? '\r' : ''
        await out.write(safeText(text.slice(0, text.length - held.length)))
      } else Object.assign(binary, { size: binary.size + bytes.length, type })
    }
    await out.write(safeText(held + decoder.decode()))
  } finally {
    await out.endLine()
  }
  if (binary.type === '') return
  const advice = 'To keep them, add -o FILE or redirect the output.'
  await out.write(safeText(`${count(binary.size, 'byte')} of ${binary.type}. ${advice}\n`))
}
