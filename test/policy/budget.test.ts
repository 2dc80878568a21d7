import { describe, expect, test } from 'vitest'
import { Review } from '../../src/evidence/review.js'
import { RULE_LIMITS } from '../../src/objects/limits.js'
import { Budget } from '../../src/policy/allowance.js'
import { rulesOf } from '../../src/policy/judge.js'
import { inTurn } from '../../src/policy/turns.js'
import { withLimits } from '../support/limits.js'

const OPENING = {
  advert: { body: { capability: { name: 'a' }, tags: [] } },
  offer: { sender: 'a', audience: 'b', body: { price: { amount: '0' }, features: [], capability: 'c' } },
  time: 0,
  depth: 0,
  inputSize: 0,
  credentials: []
}

/** A rule that takes a little over 2^20 steps on an empty text, nearly all for compiling, which is remembered. */
const costly = (stage, variable) => ({ stage, require: `!${variable}.matches("(?:a{1000})(?:b{1000})")` })

async function reviewOf(...policies) {
  const envelopes = policies.map(([mode, rules], cid) => ({
    cid,
    body: { name: 'p', mode, rules: rules.map((rule, id) => ({ id: `r${id}`, ...rule })) }
  }))
  return new Review(await rulesOf(envelopes), OPENING, '')
}

function chunksUntilDenied(review, size) {
  let chunks = 0
  try {
    for (; chunks < 1000; chunks++) review.chunk('', size)
  } catch (error) {
    expect(error.message).toMatch("the task's rules together ran past")
  }
  return chunks
}

describe("a task's steps", () => {
  test('are not renewed for each chunk, but grow with the chunks and their size', async () => {
    const rules = ['enforce', [costly('run', 'chunk'), costly('run', 'chunk')]]
    const each = 2 * (40 + 3 + 16_384 + 512 * (2002 + 22) + 2 * 2002)
    expect(chunksUntilDenied(await reviewOf(rules), 0)).toBe(Math.floor(2 ** 23 / (each - 2 ** 20)))
    expect(chunksUntilDenied(await reviewOf(rules), Math.ceil((each - 2 ** 20) / 256))).toBe(1000)
  })

  test('are not taken from enforced rules by observed ones, by notes or by another stage', async () => {
    const many = (stage, variable, length) => Array.from({ length }, () => costly(stage, variable))
    const review = await reviewOf(
      ['observe', many('post', 'output', 9)],
      ['enforce', [...many('pre', 'input', 7), ...many('post', 'output', 7)]]
    )
    review.pre()
    expect([review.mayShow(''), review.mayShow('')]).toEqual([true, false])
    review.post('', { now: 0, duration: 0, outputSize: 0, chunks: 0 })
    expect(review.decisions.map(({ result }) => result[0]).join('')).toBe(`pppppppoo${'p'.repeat(14)}`)
  })

  test('are never more than 2^27 at once, for enforced and observed rules together', () => {
    const given = []
    new Budget(2 ** 30).addChunk(2 ** 30).spend((allowance) => {
      given.push(allowance.steps)
      allowance.steps -= 100
    })
    expect(given).toEqual([2 ** 27, 2 ** 27 - 100])
  })
})

test('rules that have had their turn let other work in', async () => {
  withLimits(RULE_LIMITS, { turn: 0 })
  const order = []
  const work = (name) => () => {
    setImmediate(() => order.push('other'))
    order.push(name)
  }
  await Promise.all(['a', 'b', 'c'].map((name) => inTurn(work(name))))
  expect(order.slice(0, 5)).toEqual(['a', 'other', 'b', 'other', 'c'])
})
