import { expect, test } from 'vitest'
import { openCheckpoint, signCheckpoint } from '../../src/evidence/checkpoint.js'
import { portableSigner, portableVerify } from '../../src/objects/signature.js'
import { codeOf } from '../support/errors.js'
import { fromBase64, ownVectors } from '../support/vectors.js'
import { provider } from '../vectors/forge.mjs'

const { valid, invalid } = ownVectors('checkpoints')

test.for(valid)('opens: $reason', ({ note, size, root }) => {
  expect(openCheckpoint(note, portableVerify)).toMatchObject({
    did: provider.did,
    size,
    root: fromBase64(root)
  })
})

test.for(invalid)('$code: $reason', async ({ note, code }) => {
  expect(await codeOf(() => openCheckpoint(note, portableVerify))).toBe(code)
})

test('signs the note that the spec describes', () => {
  const [{ note, size, root }] = valid
  expect(signCheckpoint(portableSigner(provider.seed), '0123456789abcdef', size, fromBase64(root))).toBe(note)
})
