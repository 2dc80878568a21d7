import { didFromPublicKey } from '../objects/did.js'
import {
  checkedKeys,
  portableSigner,
  portableVerify,
  type Signer,
  type VerifySignature
} from '../objects/signature.js'
import { shortBytes } from '../objects/slab.js'
import { type Sodium, sodium as loaded } from '../system/sodium.js'

export interface Ed25519 {
  signer(seed: Uint8Array): Signer
  verify: VerifySignature
}

/**
 * libsodium checks S and the encodings, and compares R with [S]B - [k]A byte for byte. With a key of
 * prime order, R then has prime order too, which is the protocol's rule.
 */
function fromSodium(sodium: Sodium): Ed25519 {
  const keyOf = checkedKeys((point) => sodium.crypto_core_ed25519_is_valid_point(point))
  return {
    signer(seed) {
      const publicKey = new Uint8Array(32)
      const secretKey = new Uint8Array(64)
      sodium.crypto_sign_seed_keypair(publicKey, secretKey, seed)
      return {
        did: didFromPublicKey(publicKey),
        sign(message) {
          const signature = shortBytes(64)
          sodium.crypto_sign_detached(signature, message, secretKey)
          return signature
        }
      }
    },
    verify(did, message, signature) {
      const key = keyOf(did)
      return (
        key !== undefined &&
        signature.length === 64 &&
        sodium.crypto_sign_verify_detached(signature, message, key)
      )
    }
  }
}

/** Undefined on a platform for which libsodium ships no binary. */
export const nativeEd25519: Ed25519 | undefined = loaded && fromSodium(loaded)

/** The fastest implementation here. The portable one gives the same answers, some 30 times slower. */
export const ed25519: Ed25519 = nativeEd25519 ?? { signer: portableSigner, verify: portableVerify }
