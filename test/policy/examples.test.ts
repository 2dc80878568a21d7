import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { Allowance } from '../../src/policy/allowance.js'
import { readPolicy } from '../../src/policy/document.js'
import { compileRule } from '../../src/policy/rule.js'
import { compile, facts } from './sample-facts.js'

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8')
const example = (name) => readPolicy(read(`examples/policies/${name}.yaml`))

/** The ids of the rules that do not hold, with their faults. */
async function broken({ rules }, stage, changes) {
  const ids = []
  const allowance = new Allowance()
  for (const rule of rules.filter((candidate) => candidate.stage === stage)) {
    const { holds, fault } = (await compileRule(rule)).test(facts(changes), allowance)
    if (!holds) ids.push(fault === undefined ? rule.id : `${rule.id}: ${fault}`)
  }
  return ids
}

describe('no-personal-data', async () => {
  const policy = await example('no-personal-data')

  it.each([
    ['Write to ann.b+x@mail.example.org.', ['no-email']],
    ['Call +44 20 7946 0000', ['no-phone']],
    ['Call (555) 010-0199', ['no-phone']],
    ['Call 555-010-0199', ['no-phone']],
    ['Card 4111 1111 1111 1111.', ['no-card']],
    ['No.378282246310005', ['no-card']],
    [4111111111111111, ['no-card']],
    ['SSN 000-12-3456', ['no-ssn']],
    ['3 @ 4.50 on 2026-12-01T09:00:00+01:00, version 1.2.3', []],
    [0.4111111111111111, []],
    [1796115600000000, []],
    ['ann at example dot org, 020 7946 0000', []]
  ])('finds in %j: %j', async (value, ids) => {
    const bytes = new TextEncoder().encode(String(value))
    const parts = [{ type: 'application/octet-stream', value: bytes }]
    for (const payload of [value, { a: [{ b: value }] }, { [value]: true }, bytes, parts]) {
      expect(await broken(policy, 'post', { output: payload })).toEqual(ids)
      expect(await broken(policy, 'run', { chunk: payload })).toEqual(ids.map((id) => `${id}-in-stream`))
    }
  })

  it('stays within the cost bound on 10 MB', async () => {
    expect(
      await broken(policy, 'post', { output: { text: 'plain words, 12 more '.repeat(480_000) } })
    ).toEqual([])
  })
})

it.each([
  [{ region: 'eu' }, []],
  [{ region: 'eu-west' }, []],
  [{ region: 'us-east' }, ['provider-in-eu']],
  [{ region: 'eurasia' }, ['provider-in-eu']],
  [{}, ['provider-in-eu']]
])('data-residency finds in %j: %j', async (claims, ids) => {
  expect(await broken(await example('data-residency'), 'pre', { provider: { did: 'p', claims } })).toEqual(
    ids
  )
})

it.each([
  ['pre', 'offer', { price: 5 }, []],
  ['pre', 'offer', { price: 5.01 }, ['price']],
  ['pre', 'offer', { price: 1, unit: 'EUR' }, ['price']],
  ['pre', 'offer', { price: 0, unit: 'EUR' }, []],
  ['pre', 'metrics', { depth: 3 }, ['delegation']],
  ['run', 'metrics', { duration: 60_000, output_size: 1e7 }, []],
  ['run', 'metrics', { duration: 60_001, output_size: 1e7 + 1 }, ['time', 'size']]
])('budget at %s finds in %s %j: %j', async (stage, name, change, ids) => {
  expect(await broken(await example('budget'), stage, { [name]: { ...facts()[name], ...change } })).toEqual(
    ids
  )
})

it('retention keeps payloads for 30 days', async () => {
  expect(await example('retention')).toMatchObject({ retention: 30 * 86_400_000, rules: [] })
})

it('allowed-callers serves a listed DID or an attested role, and nobody else', async () => {
  const policy = await example('allowed-callers')
  const [listed] = /did:key:\w+/.exec(policy.rules[0].require)
  const judge = (did, claims) => broken(policy, 'pre', { requester: { did, claims } })
  expect(await judge(listed, {})).toEqual([])
  expect(await judge('other', { roles: ['clerk', 'nurse'] })).toEqual([])
  expect(await judge('other', { roles: ['clerk'] })).toEqual(['known-caller'])
  expect(await judge('other', {})).toEqual(['known-caller'])
})

it('the manual shows only files and rules that can be read', async () => {
  const page = read('docs/policy-rules.md')
  const files = [...page.matchAll(/```yaml\n(name:[^`]+)```/g)]
  const rules = [...page.matchAll(/^\|.+?\| (pre|run|post) \| `(.+)` \|$/gm)]
  expect([files.length, rules.length]).not.toContain(0)
  for (const [, file] of files) await readPolicy(file)
  for (const [, stage, rule] of rules) await compile(rule.replaceAll('\\|', '|'), stage)
})
