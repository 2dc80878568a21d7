import { isUtf8 } from 'node:buffer'
import { createReadStream } from 'node:fs'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { DAEMON_LIMITS } from './limits.js'

// The one reader of what users write. Whatever a file marks, it follows; what it would have to guess, it refuses.

const SAVE_AS_UTF8 = 'Save it as UTF-8.'
const READ_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied'
}

export function faultIn(name: string, line: number | undefined, cause: string): PervasiveError {
  return new PervasiveError('MALFORMED', `${name}${line === undefined ? '' : `, line ${line}`}: ${cause}`)
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length
}

export async function readBounded(
  source: AsyncIterable<Uint8Array>,
  limit: number,
  name: string
): Promise<Buffer> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of source) {
    size += chunk.length
    if (size > limit)
      throw new PervasiveError('TOO_LARGE', `${name} is larger than the limit of ${limit} bytes`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

export async function readBytes(path: string, limit: number): Promise<Buffer> {
  try {
    return await readBounded(createReadStream(path), limit, path)
  } catch (cause) {
    if (cause instanceof PervasiveError) throw cause
    const why = READ_FAULTS[systemCode(cause) ?? ''] ?? messageOf(cause)
    throw new PervasiveError('NOT_FOUND', `Cannot read ${path}: ${why}`, { cause })
  }
}

/** The file's text with LF line ends, no blanks at the end of a line, and one line end at its own. */
export async function readText(path: string, limit: number = DAEMON_LIMITS.userFileBytes): Promise<string> {
  const lines = decodeText(await readBytes(path, limit), path).split(/\r\n?|\n/)
  const text = lines.map((line) => line.trimEnd()).join('\n')
  return `${text.trimEnd()}\n`
}

/** Whether the bytes start as UTF-16 or UTF-32 text would, with a byte-order mark or without. */
export function looksWide(bytes: Uint8Array): boolean {
  if (wideEncoding(bytes) !== undefined) return true
  const start = bytes.subarray(0, 512)
  const zeros = (parity: number): number => start.filter((byte, at) => byte === 0 && at % 2 === parity).length
  return bytes.length % 2 === 0 && Math.max(zeros(0), zeros(1)) > start.length / 4
}

function wideEncoding([first, second]: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  return first === 0xfe && second === 0xff ? 'utf-16be' : undefined
}

/** UTF-8, or UTF-16 with a byte-order mark. Only the mark is dropped. */
export function decodeText(bytes: Buffer, name: string): string {
  const encoding = wideEncoding(bytes)
  if (encoding === undefined && !looksWide(bytes) && !isUtf8(bytes)) throw notUtf8(bytes, name)
  let text: string
  try {
    text = new TextDecoder(encoding, { fatal: encoding !== undefined }).decode(bytes)
  } catch {
    throw faultIn(name, undefined, `it starts as UTF-16 but is cut short or damaged. ${SAVE_AS_UTF8}`)
  }
  if (text.includes('\0')) {
    const cause = 'it has NUL bytes, so it is binary, UTF-32, or UTF-16 with no byte-order mark.'
    throw faultIn(name, lineAt(text, text.indexOf('\0')), `${cause} ${SAVE_AS_UTF8}`)
  }
  return text.replace(/^\uFEFF+/, '')
}

function notUtf8(bytes: Buffer, name: string): PervasiveError {
  const lines = bytes.toString('latin1').split(/\r\n?|\n/)
  const line = lines.findIndex((each) => !isUtf8(Buffer.from(each, 'latin1'))) + 1
  return faultIn(
    name,
    line,
    `it is not UTF-8; it may be in a legacy code page such as Windows-1252. ${SAVE_AS_UTF8}`
  )
}

export function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    if (text.trim() === '') throw faultIn(name, 1, 'it is empty, and must be JSON')
    const offset = faultOffset(text)
    throw faultIn(name, lineAt(text.trimEnd(), offset), `it is not valid JSON: ${jsonFault(text, offset)}`)
  }
}

/** V8 gives no position for some faults, so this looks for the longest start that could still become JSON. */
function faultOffset(text: string): number {
  const couldGoOn = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length))
      return true
    } catch (error) {
      const message = messageOf(error)
      return message.startsWith('Unexpected end') || Number(/at position (\d+)/.exec(message)?.[1]) >= length
    }
  }
  let [low, high] = [0, text.length]
  while (low < high) {
    const middle = Math.ceil((low + high) / 2)
    if (couldGoOn(middle)) low = middle
    else high = middle - 1
  }
  return low
}

function jsonFault(text: string, offset: number): string {
  const [found] = text.slice(offset, offset + 2)
  if (found === undefined) return 'it ends too early'
  if ('/#'.includes(found)) return 'JSON has no comments'
  if ("'‘’“”".includes(found)) return `JSON takes straight double quotes, not ${found}`
  if ('\r\n'.includes(found)) return 'a value is not finished at the end of the line'
  if (']}'.includes(found) && text.slice(0, offset).trimEnd().endsWith(',')) {
    return `no comma may stand before ${found}`
  }
  const code = found.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')
  return `unexpected ${/[!-~]/.test(found) ? found : `U+${code}`}`
}
