import { expect, test } from 'vitest'
import { verifyEvidence } from '../../src/evidence/index.js'
import { codeOf, failure } from '../support/errors.js'
import { fromBase64, ownVectors } from '../support/vectors.js'
import { provider, requester, TRACE } from '../vectors/forge.mjs'

const { valid, invalid } = ownVectors('evidence')
const file = (reason) => fromBase64(valid.find((vector) => vector.reason === reason).car)

test.for(valid)('accepts $reason', async ({ car, statuses }) => {
  expect((await verifyEvidence(fromBase64(car))).tasks.map(({ status }) => status)).toEqual(statuses)
})

test.for(invalid)('$code: $reason', async ({ car, code }) => {
  expect(await codeOf(verifyEvidence(fromBase64(car)))).toBe(code)
})

test('reports who agreed to what, as plain JSON', async () => {
  const report = await verifyEvidence(file('a task with its payloads'))
  const parties = {
    requester: requester.did,
    provider: provider.did,
    price: { amount: '2.5', unit: 'credit' }
  }
  expect(report).toMatchObject({
    exporter: requester.did,
    trace: TRACE,
    tasks: [
      {
        ...parties,
        capability: { name: 'text.shout' },
        payloads: 'included',
        time: '2026-01-01T00:00:00.000Z'
      }
    ],
    receipts: [{ ...parties, status: 'completed', trace: TRACE }]
  })
  expect(JSON.parse(JSON.stringify(report))).toStrictEqual(report)
})

test('says what is withheld, and what is proven to be in a log', async () => {
  const [task] = (await verifyEvidence(file('a receipt with its inclusion proof'))).tasks
  expect(task).toMatchObject({ payloads: 'withheld', inclusion: { index: 4, size: 5 } })
})

test('a flipped bit anywhere in the file, or a byte more or less, is refused', async () => {
  const bytes = file('a task with its payloads')
  for (let at = 0; at < bytes.length; at++) {
    await failure(verifyEvidence(bytes.with(at, bytes[at] ^ (1 << (at % 8)))))
  }
  expect(await codeOf(verifyEvidence(Uint8Array.of(...bytes, 0)))).toBe('MALFORMED')
  expect(await codeOf(verifyEvidence(bytes.subarray(1)))).toBe('MALFORMED')
})

test('says so when it is given a path in place of bytes', async () => {
  expect(await codeOf(verifyEvidence('trace.car'))).toBe('INVALID_ARGUMENT')
})
