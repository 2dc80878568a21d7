import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { nativeEd25519 } from '../../src/identity/native-ed25519.js'
import { MESSAGE_TYPES, openEnvelope } from '../../src/objects/envelope.js'
import { PervasiveError } from '../../src/objects/errors.js'
import { Notary } from '../../src/objects/notary.js'
import { portableSigner, portableVerify } from '../../src/objects/signature.js'
import { codeOf, failure } from '../support/errors.js'
import { fromBase64, ownVectors } from '../support/vectors.js'
import * as forge from '../vectors/forge.mjs'

const { valid, invalid } = ownVectors('envelopes')
const notary = new Notary(portableSigner(forge.requester.seed), portableVerify, 'main', () => forge.TIME)
const draft = { lifetime: 30_000, body: { goal: 'text.shout', query: { name: 'text.shout' }, tasks: 10 } }

describe.for([
  ['portable', portableVerify],
  ['libsodium', nativeEd25519.verify]
])('the vectors, %s', ([, verify]) => {
  const admit = ({ receiver, overlay, now, envelope }) =>
    new Notary({ did: receiver }, verify, overlay, () => now).admit(fromBase64(envelope), MESSAGE_TYPES)

  test.for(valid)('admits $reason', (vector) => expect(admit(vector).cid.toString()).toBe(vector.cid))
  test.for(invalid)('$code: $reason', async (vector) =>
    expect(await codeOf(() => admit(vector))).toBe(vector.code)
  )
})

test('seals the bytes that the spec describes', () => {
  const sealed = notary.seal('Intent', draft)
  const { cid, bytes } = forge.task({ intent: { nonce: sealed.nonce } }).intent
  expect(Buffer.from(sealed.bytes)).toEqual(bytes)
  expect(sealed.cid.toString()).toBe(cid.toString())
})

test('refuses to seal what it would refuse to open, and names the field', async () => {
  const error = await failure(() => notary.seal('Intent', { ...draft, body: { ...draft.body, tasks: 0 } }))
  expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', message: 'Intent.body.tasks must be >= 1' })
})

test('names the required feature that it lacks', async () => {
  const { bytes } = forge.task({ intent: { requires: ['sealed-bids'] } }).intent
  expect((await failure(() => notary.open(bytes, ['Intent']))).message).toContain('sealed-bids')
})

test('refuses an envelope that another peer passes off as its own', async () => {
  const { bytes } = notary.seal('Intent', draft)
  expect(await codeOf(() => notary.admit(bytes, ['Intent'], forge.stranger.did))).toBe('WRONG_PARTY')
})

test('fields called cid and bytes cannot stand in for the real ones', () => {
  const { cid, bytes } = forge.task({ intent: { cid: forge.text('x').cid, bytes: Buffer.from('x') } }).intent
  const opened = notary.open(bytes, ['Intent'])
  expect([opened.cid.toString(), opened.bytes]).toEqual([cid.toString(), bytes])
})

test('nesting that would overflow the stack is a coded error', async () => {
  expect(await codeOf(() => notary.open(new Uint8Array(500_000).fill(0x81), ['TaskDone']))).toBe('TOO_DEEP')
})

test('no change to a byte is accepted, and none crashes', () => {
  const { bytes } = forge.task().receipt
  const change = fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }))
  const property = fc.property(change, ([at, mask]) => {
    const changed = Uint8Array.from(bytes, (byte, index) => (index === at ? byte ^ mask : byte))
    expect(() => openEnvelope(changed, MESSAGE_TYPES, nativeEd25519.verify)).toThrow(PervasiveError)
  })
  fc.assert(property, { seed: 1, numRuns: 3000 })
})
