import type { MultibaseEncoder } from 'multiformats/bases/interface'
import { CID } from 'multiformats/cid'
import { Digest } from 'multiformats/hashes/digest'
import { SHA2_256 } from './data-model.js'
import { shortBytes } from './slab.js'

export const DIGEST_BYTES = 32
/** With a codec that takes one byte: the version, the codec, the hash function, the digest's length and the digest. */
export const LINK_BYTES = 4 + DIGEST_BYTES

/** Keeps its text itself. A plain CID does so in a WeakMap, which every garbage collection then has to walk. */
class Link extends CID {
  #text: string | undefined

  override toString(base?: MultibaseEncoder<string>): string {
    return base === undefined ? (this.#text ??= textOf(this.bytes)) : super.toString(base)
  }
}

const BASE32 = 'abcdefghijklmnopqrstuvwxyz234567'
const characters = Array.from({ length: 1 + Math.ceil((8 * LINK_BYTES) / 5) }, () => 'b'.charCodeAt(0))

/** `b` and RFC 4648's base32. The library makes a new string for every character, and a receipt has six links. */
function textOf(bytes: Uint8Array): string {
  for (let index = 1; index < characters.length; index++) {
    const bit = 5 * (index - 1)
    const pair = ((bytes[bit >> 3] ?? 0) << 8) | (bytes[(bit >> 3) + 1] ?? 0)
    characters[index] = BASE32.charCodeAt((pair >> (11 - (bit & 7))) & 31)
  }
  return String.fromCharCode(...characters)
}

/** The link to the SHA-256 digest that starts at `offset` in `source`. `codec` is below 128. */
export function linkOf(codec: number, source: Uint8Array, offset = 0): CID {
  const bytes = shortBytes(LINK_BYTES)
  bytes[0] = 1
  bytes[1] = codec
  bytes[2] = SHA2_256
  bytes[3] = DIGEST_BYTES
  for (let index = 0; index < DIGEST_BYTES; index++) bytes[4 + index] = source[offset + index] ?? 0
  return new Link(1, codec, new Digest(SHA2_256, DIGEST_BYTES, bytes.subarray(4), bytes.subarray(2)), bytes)
}
