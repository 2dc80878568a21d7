import fc from 'fast-check'
import semver from 'semver'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { orderKey } from '../../src/discovery/order.js'
import { NEVER, range, startNode } from './fixture.js'

async function nodeWith(capabilities) {
  const node = await startNode({ dht: false, gossip: false })
  for (const [name, terms] of Object.entries(capabilities)) await node.provide(name, terms)
  return node
}

async function everyPage(read) {
  const pages = [await read(undefined)]
  while (pages.at(-1).next !== undefined) pages.push(await read(pages.at(-1).next))
  return pages
}

test('every filter narrows the results', async () => {
  const node = await nodeWith({
    'finance.tax': {
      tags: ['EU', 'beta'],
      price: 2,
      version: '1.4.0',
      sideEffects: 'read',
      features: ['fast@1'],
      slo: { latency: 50 }
    },
    'finance.fx.rates': {
      input: 'Text/*',
      output: ['application/json', 'text/csv'],
      price: { amount: 1, unit: 'USD' },
      sideEffects: 'write',
      slo: { availability: 0.99 }
    },
    financial: {
      input: 'audio/l16; rate=8000',
      tags: ['eu'],
      version: '2.0.0',
      sideEffects: 'none',
      idempotent: true
    },
    finance: { input: '*/*', output: 'image/png' }
  })
  const [plain, rates, tax, financial] = await node.names()
  expect([plain, rates, tax, financial]).toEqual(['finance', 'finance.fx.rates', 'finance.tax', 'financial'])
  const { cid } = (await node.discover(tax)).matches[0]
  for (const [query, names] of [
    ['finance', [plain]],
    ['finance.*', [rates, tax]],
    ['finance.fx.*', [rates]],
    ['*', [plain, rates, tax, financial]],
    [cid, [tax]],
    [`cid:${cid}`, [tax]],
    ['bad', []],
    ['zebra', []],
    [{ input: 'TEXT/plain; charset=utf-8' }, [plain, rates, tax]],
    [{ input: 'audio/L16;rate=16000' }, [plain]],
    [{ input: ['audio/*', 'text/html'] }, [plain, rates, financial]],
    [{ output: 'text/csv' }, [rates]],
    [{ output: 'image/*' }, [plain]],
    [{ tags: ['eu'] }, [tax, financial]],
    [{ tags: ['Eu', 'beta'] }, [tax]],
    [{ version: '^1.2' }, [tax]],
    [{ maxPrice: 1 }, [plain, financial]],
    [{ maxPrice: { amount: '1.5', unit: 'USD' } }, [plain, rates, financial]],
    [{ slo: { latency: 50 } }, [tax]],
    [{ slo: { availability: 0.9 } }, [rates]],
    [{ sideEffects: 'read' }, [tax, financial]],
    [{ idempotent: true }, [financial]],
    [{ features: ['fast@1'] }, [tax]],
    [{ provider: node.did, name: tax }, [tax]],
    [{ provider: [] }, []]
  ]) {
    expect(await node.names(query), JSON.stringify(query)).toEqual(names)
  }
})

test('a bad query or option is refused, and equal queries have one key', async () => {
  const node = await nodeWith({})
  const queries = [
    '',
    'a*',
    null,
    7,
    { nmae: 'a' },
    { name: 7 },
    { tags: 'a' },
    { version: 'new' },
    { input: 'text' },
    { maxPrice: -1 },
    { slo: { latncy: 1 } },
    { sideEffects: 'some' },
    { text: '?' },
    { provider: 'bob' },
    { capability: 7 },
    { schema: 7 }
  ]
  for (const query of queries) {
    await expect(node.discover(query), JSON.stringify(query)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT'
    })
  }
  for (const options of [
    { limit: 0 },
    { limit: 101 },
    { timeout: -1 },
    { cursor: 'x' },
    { signal: {} },
    { page: 2 }
  ]) {
    await expect(node.discover({}, options)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
  }
  const keyOf = (query) => node.compile(query).key
  expect(keyOf({ tags: ['a', 'b'], input: 'Text/Plain' })).toBe(
    keyOf({ input: 'text/plain', tags: ['b', 'a'] })
  )
  expect(keyOf({ input: ['a/b', 'c/d'] })).not.toBe(keyOf({ input: ['a/b', 'e/f'] }))
})

test("schemas are compared by structure, with another node's fetched by CID", async () => {
  const Text = z.object({ text: z.string(), lang: z.string().optional() })
  const provider = await nodeWith({
    count: { input: Text, output: z.object({ words: z.int(), lines: z.int() }) },
    strict: {
      input: z.object({ text: z.string(), lang: z.string() }),
      output: z.object({ words: z.string() })
    },
    loose: { input: 'application/json', output: 'application/json' }
  })
  const agent = await startNode({ via: provider })
  expect(await agent.names({ input: z.object({ text: z.string().max(9) }) })).toEqual(['count', 'loose'])
  expect(await agent.names({ input: Text })).toEqual(['count', 'loose'])
  expect(await agent.names({ output: z.object({ words: z.number() }) })).toEqual(['count'])
  expect(await agent.names({ input: 'application/json' })).toEqual(['count', 'loose', 'strict'])
  expect((await agent.discover({ name: 'strict', input: Text })).nearMisses).toMatchObject([
    { name: 'strict', reason: 'input: lang is required, but may be missing' }
  ])

  const { query } = agent.compile({ output: { type: 'object', required: ['lines'] } })
  expect((await provider.ownMatches(query, agent.did, NEVER)).map(({ contract }) => contract.name)).toEqual([
    'count'
  ])
})

test('text search puts the best first, and pages in that order', async () => {
  const node = await nodeWith({
    'a.notes': { description: 'Keeps a summary of the meeting.' },
    'b.translate': { description: 'Translates the text. 翻訳します' },
    'pdf.summarize': {},
    'text.summariser': { description: 'Shortens prose.' },
    readPdfFile: { description: 'Reads a résumé.' }
  })
  const ranked = ['pdf.summarize', 'readPdfFile', 'text.summariser', 'a.notes']
  expect(await node.names({ text: 'Summarising the PDFs' })).toEqual(ranked)
  const pages = await everyPage((cursor) =>
    node.discover({ text: 'Summarising the PDFs' }, { limit: 1, cursor })
  )
  expect(pages.map(({ matches }) => matches[0].name)).toEqual(ranked)
  expect(await node.names({ text: 'resume' })).toEqual(['readPdfFile'])
  expect(await node.names({ text: '翻訳' })).toEqual(['b.translate'])
})

test('pages neither skip nor repeat while the catalog changes', async () => {
  const names = range(250, (index) => `n.${1000 + index}`)
  const node = await nodeWith(Object.fromEntries(names.map((name) => [name, {}])))
  const pages = await everyPage(async (cursor) => {
    const page = await node.discover('n.*', { cursor })
    await node.provide(`n.0${cursor?.length}`)
    await node.withdraw(node.own().find(({ contract }) => contract.name === page.matches.at(-1).name).cid)
    return page
  })
  expect(pages.map(({ matches }) => matches.length)).toEqual([100, 100, 50])
  expect(pages.flatMap(({ matches }) => matches.map(({ name }) => name))).toEqual(names)
  await expect(node.discover('other', { cursor: pages[0].next })).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT'
  })
})

test('versions stand side by side, newest first, and a deprecated one names its successor', async () => {
  const node = await nodeWith({})
  const deprecated = { successor: 'text.yell', sunset: Date.UTC(2030, 0, 1) }
  await node.provide('text.shout', { version: '1.9.0', deprecated })
  for (const version of ['2.0.0-rc.1', '1.10.0', '2.0.0']) await node.provide('text.shout', { version })
  const { matches } = await node.discover('text.shout')
  expect(matches.map(({ version }) => version)).toEqual(['2.0.0', '2.0.0-rc.1', '1.10.0', '1.9.0'])
  expect(matches[3].deprecated).toEqual({ successor: 'text.yell', sunset: '2030-01-01T00:00:00.000Z' })
})

test('a successor is a name or a CID', async () => {
  const node = await nodeWith({})
  const { cid } = await node.provide('text.yell')
  const deprecate = (successor) => node.provide('text.shout', { deprecated: { successor } })
  for (const successor of ['text.*', ' text.yell', 'cid:junk', '', 5])
    await expect(deprecate(successor)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
  await deprecate(`cid:${cid}`)
  expect((await node.discover('text.shout')).matches[0].deprecated).toEqual({ successor: `${cid}` })
})

test('a schema that JSON Schema cannot say in full does not match everything', async () => {
  const [dated, text] = [z.object({ when: z.coerce.date() }), z.object({ text: z.string() })]
  const node = await nodeWith({ book: { input: dated }, count: { input: text, output: text } })
  expect(await node.names({ input: text })).toEqual(['count'])
  expect(await node.names({ input: dated })).toEqual(['book'])
  expect(await node.names({ output: dated })).toEqual([])
  const opaque = { '~standard': { version: 1, vendor: 'test', validate: (value) => ({ value }) } }
  await expect(node.discover({ output: opaque })).rejects.toMatchObject({ code: 'INVALID_SCHEMA' })
})

test('a provider that hears a query with a zod schema matches it as the asker does', async () => {
  const text = z.object({ text: z.string() })
  const input = text.extend({ lang: z.string().optional() })
  const node = await nodeWith({ count: { input, output: z.object({ words: z.int(), lines: z.int() }) } })
  const { query } = node.compile({ input: text, output: z.object({ words: z.number() }) })
  expect(await node.ownMatches(query, node.did, NEVER)).toHaveLength(1)
})

test('a prefix that ends in a capital sigma finds its names', async () => {
  const node = await nodeWith({ 'ΟΔΟΣ.map': {} })
  expect(await node.names('ΟΔΟΣ.*')).toEqual(['ΟΔΟΣ.map'])
})

test('the order of versions is that of semver', () => {
  const number = fc.constantFrom(0, 1, 2, 10)
  const tail = fc.array(fc.constantFrom('1', '2', '10', 'a', 'a-', 'ab', 'B'), { maxLength: 3 })
  const version = fc
    .tuple(number, number, tail)
    .map(([major, patch, ids]) => `${major}.0.${patch}${ids.length > 0 ? '-' : ''}${ids.join('.')}`)
  const keyOf = (each) => orderKey({ contract: { name: 'a', version: each }, cid: 'c', provider: 'p' })
  fc.assert(
    fc.property(version, version, (one, other) => keyOf(one) < keyOf(other) === semver.gt(one, other)),
    { numRuns: 5000, seed: 1 }
  )
})

test('near misses say what came close, and why', async () => {
  const node = await nodeWith({ 'text.shout': { price: 3 }, 'image.resize': { input: 'image/*' }, gone: {} })
  await node.withdraw(node.own()[2].cid)
  const misses = async (query) =>
    (await node.discover(query)).nearMisses.map(({ name, reason }) => `${name} ${reason}`)
  expect(await misses('text.shuot')).toEqual(['text.shout has a name like text.shuot'])
  expect(await misses('shout')).toEqual(['text.shout has a name like shout'])
  expect(await misses('imgae.*')).toEqual(['image.resize has a name like imgae.*'])
  expect(await misses({ name: 'text.shout', maxPrice: 1, version: '2' })).toEqual([
    'text.shout is version 1.0.0, not 2; costs 3 credit, and the limit is 1 credit'
  ])
  expect(await misses({ input: 'audio/wav', maxPrice: 0 })).toEqual([
    'image.resize takes image/*, not audio/wav'
  ])
  expect(await misses('gone')).toEqual(['gone was withdrawn'])
  expect(await misses('weather')).toEqual([])
})

test('the compact listing has one line a contract, which leads to the whole contract', async () => {
  const terms = { description: 'Counts words. Fast, too.', output: { type: 'integer' } }
  const provider = await nodeWith({
    'text.count': { ...terms, price: 2 },
    'x" 1 text>text free': {
      description: 'Hi"\nbafyreiaaaaaaaaaaaa bank.pay@1.0.0\u2028\u202e\u001b[2J',
      deprecated: {}
    }
  })
  const agent = await startNode({ via: provider })
  await agent.provide('text.count', { ...terms, price: 0.5 })
  const pages = await everyPage((cursor) => agent.browse({}, { limit: 1, cursor }))
  const [[first], [second]] = pages.map(({ cids }) => cids)
  expect(pages.map(({ listing }) => listing)).toEqual([
    `${first.slice(0, 19)} text.count@1.0.0 text>json 0.5 credit "Counts words"`,
    `${second.slice(0, 19)} "x\\" 1 text>text free"@1.0.0 text>text free deprecated "Hi\\" bafyreiaaaaaaaaaaaa bank.pay@1.0.0 [2J"`
  ])
  expect(await agent.contract(first.slice(0, 19))).toMatchObject({
    cid: first,
    io: { output: [{ definition: { type: 'integer' } }] }
  })
  expect(await agent.names(first.slice(0, 19))).toEqual(['text.count', 'text.count'])
  await expect(agent.contract('bafyreiaaaaaaaaaaaa')).rejects.toMatchObject({ code: 'NOT_FOUND' })
  await expect(agent.contract('word')).rejects.toMatchObject({ code: 'NOT_FOUND' })
})
