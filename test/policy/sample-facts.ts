import { compileRule } from '../../src/policy/rule.js'

export function facts(changes = {}) {
  return {
    offer: { price: 0.25, unit: 'credit', features: ['stream'] },
    capability: {
      cid: 'bafy',
      name: 'text.shout',
      version: '1.0.0',
      idempotent: true,
      side_effects: 'none',
      tags: ['text']
    },
    requester: { did: 'did:key:requester', claims: { roles: ['doctor'] } },
    provider: { did: 'did:key:provider', claims: { region: 'eu-west' } },
    metrics: { input_size: 10, output_size: 25, chunks: 0, duration: 12, depth: 0 },
    now: Date.parse('2026-03-29T01:30:15.250Z'),
    ...changes
  }
}

export function compile(require, stage = 'post') {
  return compileRule({ id: 'rule', stage, require })
}

/** The verdict of a post rule whose input and output are both `payload`. */
export async function verdict(require, payload) {
  return (await compile(require)).test(facts({ input: payload, output: payload }))
}
