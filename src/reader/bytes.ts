import { createReadStream } from 'node:fs'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'

const READ_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied'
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

/** Reads until more than `size` bytes have come or the source has ended. `all` gives it from its start again. */
export async function peek(
  source: AsyncIterable<Uint8Array>,
  size: number
): Promise<{ head: Buffer; all: AsyncIterable<Uint8Array> }> {
  const rest = source[Symbol.asyncIterator]()
  const pieces: Uint8Array[] = []
  for (let read = 0; read <= size;) {
    const next = await rest.next()
    if (next.done === true) break
    pieces.push(next.value)
    read += next.value.length
  }
  const head = Buffer.concat(pieces)
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      yield head
      yield* { [Symbol.asyncIterator]: () => rest }
    } finally {
      await rest.return?.()
    }
  }
  return { head, all: all() }
}

export function readBytes(path: string, limit: number): Promise<Buffer> {
  return readBounded(readPieces(path), limit, path)
}

export async function* readPieces(path: string): AsyncGenerator<Uint8Array> {
  try {
    yield* createReadStream(path)
  } catch (cause) {
    const why = READ_FAULTS[systemCode(cause) ?? ''] ?? messageOf(cause)
    throw new PervasiveError('NOT_FOUND', `Cannot read ${path}: ${why}`, { cause })
  }
}
