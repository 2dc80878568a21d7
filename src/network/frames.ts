import { decode, encode } from '../objects/block.js'
import { nestsDeeper } from '../objects/data-model.js'
import { knownCode, messageOf, PervasiveError } from '../objects/errors.js'
import type { FrameError, ReplyFrame, RequestFrame } from '../objects/generated/types.js'
import { checkCborItems } from '../objects/item-count.js'
import { LIMITS } from '../objects/limits.js'

export const PREFIX_BYTES = 4

function tooLarge(length: number): PervasiveError {
  return new PervasiveError('TOO_LARGE', `A frame has ${length} bytes; the limit is ${LIMITS.frameBytes}`)
}

/** Refuses what the peer would refuse, since there it would cost every request on the stream. */
export function encodeFrame(frame: Omit<RequestFrame & ReplyFrame, 'body'> & { body?: unknown }): Uint8Array {
  if (nestsDeeper(frame, LIMITS.nesting)) {
    throw new PervasiveError('TOO_DEEP', `A frame nests more than ${LIMITS.nesting} levels`)
  }
  let bytes: Uint8Array
  try {
    bytes = encode(frame)
  } catch (cause) {
    throw new PervasiveError('MALFORMED', `A frame cannot be written as DAG-CBOR: ${messageOf(cause)}`, {
      cause
    })
  }
  if (bytes.length > LIMITS.frameBytes) throw tooLarge(bytes.length)
  return bytes
}

export function decodeFrame(bytes: Uint8Array): unknown {
  checkCborItems(bytes, 'A frame')
  return decode(bytes, 'A frame', LIMITS.frameBytes)
}

/** The frames as they go on a stream, each after its length. */
export function joinFrames(frames: Uint8Array[]): Uint8Array {
  const joined = Buffer.allocUnsafe(frames.reduce((sum, frame) => sum + PREFIX_BYTES + frame.length, 0))
  let offset = 0
  for (const frame of frames) {
    offset = joined.writeUInt32BE(frame.length, offset)
    joined.set(frame, offset)
    offset += frame.length
  }
  return joined
}

/** Cuts a stream's bytes into frames. Memory follows what has arrived, not what a prefix claims. */
export class FrameSplitter {
  #buffer: Uint8Array = new Uint8Array()
  #start = 0
  #end = 0

  get held(): number {
    return this.#end - this.#start
  }

  push(chunk: Uint8Array): void {
    const { held } = this
    if (held === 0) {
      this.#buffer = new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length)
      this.#start = 0
      this.#end = chunk.length
      return
    }
    if (this.#end + chunk.length > this.#buffer.length) {
      const grown = new Uint8Array(2 * held + chunk.length)
      grown.set(this.#buffer.subarray(this.#start, this.#end))
      this.#buffer = grown
      this.#start = 0
      this.#end = held
    }
    this.#buffer.set(chunk, this.#end)
    this.#end += chunk.length
  }

  /** The next whole frame. Throws as soon as a prefix is over the limit. */
  next(): Uint8Array | undefined {
    const from = this.#start + PREFIX_BYTES
    if (from > this.#end) return undefined
    let length = 0
    for (let at = this.#start; at < from; at++) length = length * 256 + (this.#buffer[at] ?? 0)
    if (length > LIMITS.frameBytes) throw tooLarge(length)
    if (from + length > this.#end) return undefined
    this.#start = from + length
    const frame = this.#buffer.subarray(from, this.#start)
    if (this.#start === this.#end) this.push(NOTHING)
    return frame
  }
}

const NOTHING = new Uint8Array()

/** All that a peer learns of a failure. */
export function toFrameError(error: unknown): FrameError {
  if (!(error instanceof PervasiveError))
    return { code: 'INTERNAL', message: 'The peer had an internal error' }
  const { code, message, retryAfter } = error
  const wait = retryAfter === undefined ? NaN : Math.max(0, Math.ceil(retryAfter))
  return {
    code,
    message: message.slice(0, LIMITS.errorText),
    retryAfter: Number.isSafeInteger(wait) ? wait : undefined
  }
}

export function fromFrameError({ code, message, retryAfter }: FrameError): PervasiveError {
  // These two tell a caller whether its own request left, which is not for the peer to say.
  const ours = code === 'UNREACHABLE' || code === 'CONNECTION_LOST'
  const text = message.slice(0, LIMITS.errorText).replace(/\p{Cc}/gu, ' ')
  return new PervasiveError(ours ? 'INTERNAL' : knownCode(code, 'INTERNAL'), text, { retryAfter })
}
