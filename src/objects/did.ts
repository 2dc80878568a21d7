import { LRUCache } from 'lru-cache'
import { base58btc } from 'multiformats/bases/base58'
import { PervasiveError } from './errors.js'
import { LIMITS } from './limits.js'
import { hasShape } from './shape.js'

const SCHEME = 'did:key:'
/** The multicodec `ed25519-pub`, as a varint. */
const ED25519_PUBLIC = [0xed, 0x01]

export function didFromPublicKey(publicKey: Uint8Array): string {
  return SCHEME + base58btc.encode(Uint8Array.of(...ED25519_PUBLIC, ...publicKey))
}

export function publicKeyFromDid(did: string): Uint8Array {
  const key = keyIn(did)
  if (key === undefined)
    throw new PervasiveError('MALFORMED', `${JSON.stringify(did)} is not an Ed25519 did:key`)
  return key
}

/** Decoding base58 is slow, and calls name the same providers again and again. */
const wellFormed = new LRUCache<string, true>({ max: LIMITS.remembered })

export function isDid(value: unknown): value is string {
  if (typeof value !== 'string') return false
  if (wellFormed.get(value) === true) return true
  if (keyIn(value) === undefined) return false
  wellFormed.set(value, true)
  return true
}

function keyIn(did: unknown): Uint8Array | undefined {
  if (!hasShape('Did', did)) return undefined
  const bytes = base58btc.decode(did.slice(SCHEME.length))
  const tagged = bytes.length === 34 && ED25519_PUBLIC.every((byte, index) => bytes[index] === byte)
  return tagged ? bytes.slice(2) : undefined
}
