import { describe, expect, test } from 'vitest'
import { keysOf } from '../../src/discovery/keys.js'
import { encodeBlock } from '../../src/objects/block.js'
import { normalSignature, parseSignature } from '../../src/objects/dsl-signature.js'
import { codeOf, failure } from '../support/errors.js'
import { SHOUT, shout, startNode } from '../support/nodes.js'
import { capability, notaryOf, signed } from './fixture.js'

describe('a signature', () => {
  test.for([
    ['Summarize(section)', 'Summarize(section)'],
    [' Translate ( text,to ) ', 'Translate(text, to)'],
    ['text.merge( )', 'text.merge()'],
    ['Re\u0301sume\u0301(texte)', 'R\u00e9sum\u00e9(texte)']
  ])('%j is written %j', ([given, normal]) => expect(normalSignature(given)).toBe(normal))

  test.for([
    '',
    'Summarize',
    'A(',
    'A(b,)',
    'A(,)',
    'A(b, b)',
    'A(1)',
    'A(b c)',
    'A(b)c',
    'A(\n)',
    'a b(c)',
    7
  ])('%j is refused', async (given) =>
    expect(await codeOf(() => normalSignature(given))).toBe('INVALID_ARGUMENT')
  )

  test('gives its parameters in order', () => {
    expect(parseSignature('Translate(text, to)')).toEqual({ name: 'Translate', params: ['text', 'to'] })
  })

  test('puts a contract under its folded name, unless a peer wrote something else there', () => {
    const keys = (signature) => {
      const { contract, ...listing } = signed(notaryOf(), 'a')
      return [...keysOf({ ...listing, contract: { ...contract, signature } })].filter((key) =>
        key.startsWith('signature/')
      )
    }
    expect(keys('Summarize(section)')).toEqual(['signature/summarize'])
    expect(keys('free text')).toEqual([])
  })
})

test('a contract has the same CID as ever without a signature, and one CID however it is spaced', async () => {
  const node = await startNode()
  const plain = await node.provide(SHOUT, shout)
  expect(plain.cid).toBe(encodeBlock(capability(SHOUT.name).contract).cid.toString())
  expect(plain).not.toHaveProperty('signature')
  const one = await node.provide({ ...SHOUT, signature: 'Shout( a,b )' }, shout)
  const other = await node.provide({ ...SHOUT, signature: 'Shout(a, b)' }, shout)
  expect([one.cid, one.signature]).toEqual([other.cid, 'Shout(a, b)'])
  expect(one.cid).not.toBe(plain.cid)
  expect((await failure(node.provide({ name: 'Shout(a)' }, shout))).message).toMatch(/nor a signature/)
})

test.for([
  ['the catalog', {}],
  ['the DHT alone', { gossip: false, sync: false }]
])('%s finds a capability by its signature, its name and its schema', async ([, discovery]) => {
  const hub = await startNode({ discovery })
  const provider = await startNode({ discovery, peers: hub.addresses })
  const input = { type: 'text/plain', schema: { type: 'string', minLength: 1 } }
  const { io } = await provider.provide({ name: 'text.brief', signature: 'Summarize(section)', input }, shout)
  await provider.provide({ name: 'Summarize', price: 1 }, () => 'by name')
  await provider.provide({ name: 'text.other', signature: 'summarize(section)' }, shout)
  const agent = await startNode({ discovery, peers: hub.addresses })
  const names = async (query) => (await agent.discover(query)).matches.map(({ name }) => name).sort()

  await expect.poll(() => names('Summarize(part)')).toEqual(['Summarize', 'text.brief'])
  expect(await names({ signature: 'Summarize' })).toEqual(['Summarize', 'text.brief'])
  expect(await names('Summarize')).toEqual(['Summarize'])
  expect(await names({ schema: io.input[0].schema })).toEqual(['text.brief'])
  const options = { gather: { wait: 5000 }, provider: provider.did }
  expect((await agent.call('Summarize(section)', 'abc', options)).output).toBe('ABC')
  expect(await codeOf(agent.discover({ signature: 'Summarize(' }))).toBe('INVALID_ARGUMENT')
})

test('a misspelt signature gets what came close', async () => {
  const node = await startNode()
  await node.provide({ name: 'text.brief', signature: 'Summarize(section)' }, shout)
  await node.provide(SHOUT, shout)
  expect((await node.discover('Summarise(x)')).nearMisses).toMatchObject([
    { name: 'text.brief', reason: 'is called Summarize(section), not Summarise' }
  ])
})
