import { randomBytes } from 'node:crypto'
import { type ICryptoInterface, noise, type NoiseComponents, pureJsCrypto } from '@chainsafe/libp2p-noise'
import type { ConnectionEncrypter, SecuredConnection } from '@libp2p/interface'
import { type Sodium, sodium as loaded } from '../system/sodium.js'

const KEY_BYTES = 32
const TAG_BYTES = 16
const LENGTH_BYTES = 2

type Bytes = Uint8Array

/** libp2p's Noise, with the same bytes on the wire, and less work for each message. */
export function quickNoise(components: NoiseComponents): ConnectionEncrypter {
  const encrypter = noise({ crypto: loaded && cryptoOf(loaded) })(components)
  return {
    ...encrypter,
    secureInbound: (connection, options) => encrypter.secureInbound(connection, options).then(spareThrow),
    secureOutbound: (connection, options) => encrypter.secureOutbound(connection, options).then(spareThrow)
  }
}

/** Noise's own choice sets up an OpenSSL cipher for each message. It stays where libsodium ships no binary. */
function cryptoOf(sodium: Sodium): ICryptoInterface {
  function keyPair(privateKey: Bytes): { privateKey: Bytes; publicKey: Bytes } {
    const publicKey = new Uint8Array(KEY_BYTES)
    sodium.crypto_scalarmult_base(publicKey, privateKey)
    return { privateKey, publicKey }
  }
  return {
    ...pureJsCrypto,
    generateX25519KeyPair: () => keyPair(randomBytes(KEY_BYTES)),
    generateX25519KeyPairFromSeed: keyPair,
    generateX25519SharedKey(privateKey, publicKey) {
      const shared = new Uint8Array(KEY_BYTES)
      sodium.crypto_scalarmult(shared, privateKey.subarray(), publicKey.subarray())
      return shared
    },
    chaCha20Poly1305Encrypt(plain, nonce, ad, key) {
      const sealed = Buffer.allocUnsafe(plain.byteLength + TAG_BYTES)
      sodium.crypto_aead_chacha20poly1305_ietf_encrypt(sealed, plain.subarray(), ad, null, nonce, key)
      return sealed
    },
    chaCha20Poly1305Decrypt(sealed, nonce, ad, key) {
      const plain = Buffer.allocUnsafe(sealed.byteLength - TAG_BYTES)
      sodium.crypto_aead_chacha20poly1305_ietf_decrypt(plain, null, sealed.subarray(), ad, nonce, key)
      return plain
    }
  }
}

/**
 * Noise learns that it has read all there is by throwing an error, whose stack costs as much as a signature's
 * check. A length of 0, where not even the length has come, makes it wait for more just the same.
 */
function spareThrow<Secured extends SecuredConnection>(secured: Secured): Secured {
  const { decoder } = secured.connection as { decoder?: { lengthDecoder?(data: Bytes): number } }
  const lengthOf = decoder?.lengthDecoder
  if (decoder !== undefined && lengthOf !== undefined)
    decoder.lengthDecoder = (data) => (data.length < LENGTH_BYTES ? 0 : lengthOf(data))
  return secured
}
