import { createRequire } from 'node:module'

type Bytes = Uint8Array

/** What is used of sodium-native, which ships no types. */
export interface Sodium {
  crypto_sign_seed_keypair(publicKey: Bytes, secretKey: Bytes, seed: Bytes): void
  crypto_sign_detached(signature: Bytes, message: Bytes, secretKey: Bytes): void
  crypto_sign_verify_detached(signature: Bytes, message: Bytes, publicKey: Bytes): boolean
  crypto_core_ed25519_is_valid_point(point: Bytes): boolean

  crypto_scalarmult_base(point: Bytes, scalar: Bytes): void
  crypto_scalarmult(product: Bytes, scalar: Bytes, point: Bytes): void
  crypto_aead_chacha20poly1305_ietf_encrypt(
    to: Bytes,
    from: Bytes,
    ad: Bytes,
    _: null,
    nonce: Bytes,
    key: Bytes
  ): void
  crypto_aead_chacha20poly1305_ietf_decrypt(
    to: Bytes,
    _: null,
    from: Bytes,
    ad: Bytes,
    nonce: Bytes,
    key: Bytes
  ): void

  crypto_stream_xor_STATEBYTES: number
  crypto_stream_xor_init(state: Bytes, nonce: Bytes, key: Bytes): void
  crypto_stream_xor_update(state: Bytes, output: Bytes, input: Bytes): void
}

function load(): { sodium?: Sodium; fault?: unknown } {
  try {
    return { sodium: createRequire(import.meta.url)('sodium-native') }
  } catch (fault) {
    return { fault }
  }
}

/** On a platform for which libsodium ships no binary, there is only `whyNoSodium`. */
export const { sodium, fault: whyNoSodium } = load()
