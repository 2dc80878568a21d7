import { fstatSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { extname } from 'node:path'
import type { FILE } from '../daemon/response-shapes.js'
import type { ValueOf } from '../daemon/shape.js'
import { readPieces } from '../reader/bytes.js'
import { Client } from './client.js'
import type { Session } from './command.js'
import type { Output } from './output.js'

/** Data of any size, to be read once. */
export interface Source {
  /** What to call it in a message. */
  name: string
  pieces: AsyncIterable<Uint8Array>
  /** Missing, or 0, where it cannot be known. */
  size?: number
}

const MiB = 1024 * 1024

export async function fileSource(path: string): Promise<Source> {
  // Reading it gives the better message for a file that is not there.
  const { size } = await stat(path).catch(() => ({ size: undefined }))
  return { name: path, pieces: readPieces(path), size }
}

export function stdinSource(): Source {
  const stdin = fstatSync(0)
  return { name: 'stdin', pieces: process.stdin, size: stdin.isFile() ? stdin.size : undefined }
}

export async function typeByName(path: string): Promise<string | undefined> {
  const { default: mime } = await import('mime')
  return mime.getType(extname(path)) ?? undefined
}

export function upload(
  session: Session,
  source: Source,
  query: { type?: string; label?: string }
): Promise<ValueOf<typeof FILE>> {
  return new Client(session).json({ path: '/v1/files', query, upload: withProgress(session.out, source) })
}

export async function* withProgress(out: Output, { name, pieces, size }: Source): AsyncGenerator<Uint8Array> {
  let done = 0
  for await (const piece of pieces) {
    done += piece.length
    const fraction = size ? Math.min(done / size, 1) : undefined
    out.progress({ fraction, message: `${Math.floor(done / MiB)} MiB of ${name}` })
    yield piece
  }
  out.progress(undefined)
}
