import { describe, expect, test } from 'vitest'
import { nativeEd25519 } from '../../src/identity/native-ed25519.js'
import { didFromPublicKey, isDid, publicKeyFromDid } from '../../src/objects/did.js'
import { portableSigner, portableVerify } from '../../src/objects/signature.js'
import { fromHex, ownVectors, publicVectors } from '../support/vectors.js'

const { valid, invalid } = ownVectors('signatures')

describe.for([
  ['portable', { signer: portableSigner, verify: portableVerify }],
  ['libsodium', nativeEd25519]
])('%s Ed25519', ([, ed25519]) => {
  const accepts = ({ did, message, signature }) => ed25519.verify(did, fromHex(message), fromHex(signature))

  test.for(valid)('accepts $reason', (vector) => expect(accepts(vector)).toBe(true))
  test.for(invalid)('refuses: $reason', (vector) => expect(accepts(vector)).toBe(false))

  test('gives the published known answers', (context) => {
    const lines = publicVectors('ed25519.txt', context).split('\n')
    expect(lines).toHaveLength(128)
    for (const line of lines) {
      const [secret, publicKey, message, signed] = line.split(':').map(fromHex)
      const signer = ed25519.signer(secret.slice(0, 32))
      expect(signer.did).toBe(didFromPublicKey(publicKey))
      expect(signer.sign(message)).toEqual(signed.slice(0, 64))
      expect(ed25519.verify(signer.did, message, signed.slice(0, 64))).toBe(true)
    }
  })

  test('gives the published DIDs', (context) => {
    const vectors = JSON.parse(publicVectors('did-key.json', context))
    expect(vectors.map(({ seed }) => ed25519.signer(fromHex(seed)).did)).toEqual(
      vectors.map(({ did }) => did)
    )
    for (const { did } of vectors) expect(didFromPublicKey(publicKeyFromDid(did))).toBe(did)
  })

  test('refuses a signature of the wrong length, and a DID of another kind', () => {
    expect(accepts({ ...valid[0], signature: valid[0].signature.slice(2) })).toBe(false)
    expect(accepts({ ...valid[0], did: 'did:web:example.org' })).toBe(false)
  })
})

test('a DID that only looks like an Ed25519 key is not one', () => {
  expect(isDid(valid[0].did)).toBe(true)
  expect(isDid(`did:key:z6Mk${'1'.repeat(44)}`)).toBe(false)
  expect(isDid(`${valid[0].did}\n`)).toBe(false)
})
