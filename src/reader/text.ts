import { isUtf8 } from 'node:buffer'
import { DAEMON_LIMITS } from '../objects/limits.js'
import { withoutByteOrderMark } from '../objects/values.js'
import { cleanText } from '../text/clean-text.js'
import { peek, readBytes } from './bytes.js'
import { faultIn } from './fault.js'

// The one reader of what users write. Whatever a file marks, it follows; what it would have to guess, it refuses.

const SAVE_AS_UTF8 = 'Save it as UTF-8.'
const LINE_FEED = 0x0a
/** Enough of a file's start to tell its encoding. */
const START_BYTES = 512

/** The file's text, as `cleanText` leaves it. */
export async function readText(path: string, limit: number = DAEMON_LIMITS.userFileBytes): Promise<string> {
  return cleanText(decodeText(await readBytes(path, limit), path))
}

/** Whether the bytes start as UTF-16 or UTF-32 text would, with a byte-order mark or without. */
export function looksWide(bytes: Uint8Array): boolean {
  if (wideEncoding(bytes) !== undefined) return true
  const start = bytes.subarray(0, START_BYTES)
  const zeros = (parity: number): number => start.filter((byte, at) => byte === 0 && at % 2 === parity).length
  return bytes.length % 2 === 0 && Math.max(zeros(0), zeros(1)) > start.length / 4
}

function wideEncoding([first, second]: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  return first === 0xfe && second === 0xff ? 'utf-16be' : undefined
}

/** UTF-8, or UTF-16 with a byte-order mark. Only the mark is dropped. */
export function decodeText(bytes: Uint8Array, name: string): string {
  const utf8 = converterFor(bytes, name)(bytes, true)
  checkUtf8(utf8, name, 1)
  return utf8.toString().replace(/^\uFEFF+/, '')
}

/** UTF-8 with no byte-order mark, for bytes that say what they are. Any others stay as they are, and are not checked. */
export function asUtf8(bytes: Uint8Array): Uint8Array {
  if (wideEncoding(bytes) === undefined) return withoutByteOrderMark(bytes)
  try {
    return Buffer.from(decodeText(bytes, 'It'))
  } catch {
    return bytes
  }
}

/** Node puts U+FFFD in an argument where the terminal sent what is not UTF-8. */
export function checkArgument(argument: string, name: string): string {
  if (!argument.includes('\ufffd')) return argument
  const cause = 'it is not UTF-8; the terminal may use a legacy code page. Give it in a UTF-8 file, as @FILE.'
  throw faultIn(name, undefined, cause)
}

/** As `decodeText`, for text of any size. It gives UTF-8. */
export async function* utf8Pieces(
  source: AsyncIterable<Uint8Array>,
  name: string
): AsyncGenerator<Uint8Array> {
  const { head, all } = await peek(source, START_BYTES)
  const convert = converterFor(head, name)
  let line = 1
  let isFirst = true
  for await (const piece of all) {
    const utf8 = convert(piece, false)
    checkUtf8(utf8, name, line)
    for (let at = 0; (at = utf8.indexOf(LINE_FEED, at) + 1) > 0;) line++
    yield isFirst ? withoutByteOrderMark(utf8) : utf8
    isFirst &&= utf8.length === 0
  }
  const rest = convert(new Uint8Array(), true)
  checkUtf8(rest, name, line)
  yield isFirst ? withoutByteOrderMark(rest) : rest
}

/** Turns the pieces of a file that has this start into UTF-8, in which no character is split. */
function converterFor(start: Uint8Array, name: string): (piece: Uint8Array, isLast: boolean) => Buffer {
  const encoding = wideEncoding(start)
  if (encoding === undefined) {
    let held: Uint8Array = new Uint8Array()
    return (piece, isLast) => {
      const bytes = Buffer.concat([held, piece])
      // A character has up to 4 bytes, and only the first of several is 0xc0 or above.
      const tail = bytes.subarray(-3)
      const lead = isLast ? -1 : tail.findLastIndex((byte) => byte >= 0xc0)
      held = tail.subarray(lead < 0 ? tail.length : lead)
      return bytes.subarray(0, bytes.length - held.length)
    }
  }
  const decoder = new TextDecoder(encoding, { fatal: true })
  return (piece, isLast) => {
    try {
      return Buffer.from(decoder.decode(piece, { stream: !isLast }))
    } catch {
      throw faultIn(name, undefined, `it starts as UTF-16 but is cut short or damaged. ${SAVE_AS_UTF8}`)
    }
  }
}

function checkUtf8(bytes: Buffer, name: string, firstLine: number): void {
  const hasNul = bytes.includes(0)
  if (!hasNul && isUtf8(bytes)) return
  const lines = bytes.toString('latin1').split(/\r\n?|\n/)
  const index = lines.findIndex((line) =>
    hasNul ? line.includes('\0') : !isUtf8(Buffer.from(line, 'latin1'))
  )
  const cause = hasNul
    ? 'it has NUL bytes, so it is binary, UTF-32, or UTF-16 with no byte-order mark.'
    : 'it is not UTF-8; it may be in a legacy code page such as Windows-1252.'
  throw faultIn(name, firstLine + index, `${cause} ${SAVE_AS_UTF8}`)
}
