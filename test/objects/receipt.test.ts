import fc from 'fast-check'
import { expect, test } from 'vitest'
import { encodeBlock } from '../../src/objects/block.js'
import { receiptOf } from '../../src/objects/receipt.js'

const { cid } = encodeBlock({})
const LATEST = 253_402_300_799_999

test('its times read as toISOString writes them, in any order', () => {
  const body = { capability: cid, input: cid, price: {}, metrics: {} }
  const times = fc.tuple(fc.integer({ min: 0, max: LATEST - 2000 }), fc.nat(2000))
  fc.assert(
    fc.property(times, ([started, took]) => {
      const ended = started + took
      const receipt = receiptOf({ cid, links: { task: cid, offer: cid }, body: { ...body, started, ended } })
      expect([receipt.started, receipt.ended]).toEqual(
        [started, ended].map((time) => new Date(time).toISOString())
      )
    }),
    { seed: 1, examples: [[[0, 999]], [[999, 1]], [[LATEST, 0]]] }
  )
})
