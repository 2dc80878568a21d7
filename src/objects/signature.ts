import { ed25519 } from '@noble/curves/ed25519.js'
import { LRUCache } from 'lru-cache'
import { didFromPublicKey, isDid, publicKeyFromDid } from './did.js'
import { LIMITS } from './limits.js'

export interface Signer {
  readonly did: string
  sign(message: Uint8Array): Uint8Array
}

/**
 * The protocol's Ed25519 rule (protocols/envelope.md): canonical encodings, S below the group order,
 * and both the key and R of prime order. Under it the cofactored and the cofactorless equation agree,
 * so every implementation of this type accepts exactly the same signatures.
 */
export type VerifySignature = (did: string, message: Uint8Array, signature: Uint8Array) => boolean

export function portableSigner(seed: Uint8Array): Signer {
  return { did: didFromPublicKey(ed25519.getPublicKey(seed)), sign: (message) => ed25519.sign(message, seed) }
}

/** Wraps a check of a point so that it runs once for each DID. Gives the key if it passed. */
export function checkedKeys(
  hasOrder: (point: Uint8Array) => boolean
): (did: string) => Uint8Array | undefined {
  const keys = new LRUCache<string, Uint8Array>({ max: LIMITS.checkedKeys })
  return (did) => {
    const known = keys.get(did)
    if (known !== undefined || !isDid(did)) return known
    const key = publicKeyFromDid(did)
    if (!hasOrder(key)) return undefined
    keys.set(did, key)
    return key
  }
}

function hasPrimeOrder(encoded: Uint8Array): boolean {
  try {
    const point = ed25519.Point.fromBytes(encoded, false)
    return !point.isSmallOrder() && point.isTorsionFree()
  } catch {
    return false
  }
}

const keyOf = checkedKeys(hasPrimeOrder)

export const portableVerify: VerifySignature = (did, message, signature) => {
  const key = keyOf(did)
  if (key === undefined || signature.length !== 64 || !hasPrimeOrder(signature.subarray(0, 32))) return false
  return ed25519.verify(signature, message, key, { zip215: false })
}
