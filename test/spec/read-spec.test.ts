import { readFileSync } from 'node:fs'
import { Ajv2020 } from 'ajv/dist/2020.js'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { encodeBlock } from '../../src/objects/block.js'
import { validatorOf } from '../../src/schema/validator-of.js'
import { canonicalForm, schemasOf } from '../../src/spec/canonical.js'
import { parseSpec, readSpec } from '../../src/spec/read-spec.js'
import { provideTerms } from '../../src/spec/spec.js'
import { failure } from '../support/errors.js'
import { startNode } from '../support/nodes.js'
import { sharedWorkflow } from '../support/shared-workflows.js'
import { closed, EXAMPLE, readFiles, specOf, withOrder } from './spec-fixture.js'

const DRAFT_07 = 'http://json-schema.org/draft-07/schema#'
const MONEY = closed({ cents: { type: 'integer', minimum: 1 } }, ['cents'])
const inputOf = (spec) => spec.capabilities[0].input[0].schema
const cidOf = (value) => encodeBlock(value).cid.toString()
const finding =
  (...schemas) =>
  async (cid) =>
    schemas.find((schema) => cidOf(schema) === cid)

describe('the CID of a spec', () => {
  test('is the one that protocols/spec.md gives for its example', async () => {
    const page = readFileSync(new URL('../../protocols/spec.md', import.meta.url), 'utf8')
    const [source, canonical] = [...page.matchAll(/```(?:yaml|json)\n(.*?)```/gs)].map(([, text]) => text)
    const spec = await parseSpec(source, 'example.yaml')
    expect(canonicalForm(spec)).toEqual(JSON.parse(canonical))
    expect(spec.cid).toBe(cidOf(JSON.parse(canonical)))
    for (const cid of [spec.cid, spec.capabilities[0].cid]) expect(page).toContain(cid)
  })

  test('does not depend on format, order, spelling of numbers, defaults, encoding or files', async () => {
    const input = closed({ net: MONEY, tax: MONEY })
    const { cid } = await specOf(withOrder({ input, price: 1, tags: ['a', 'b'], slo: { latency: 2000 } }))
    const yaml = [
      'capabilities:',
      '  order:',
      '    tags: [b, a, b]   # any order',
      '    slo: { latency: 2s }',
      '    price: 1.0',
      '    idempotent: false',
      '    output: [Text/Plain]',
      '    input:',
      '      additionalProperties: false',
      '      required: []',
      '      type: object',
      '      properties:',
      '        tax: &money { required: [cents], type: object, additionalProperties: false, properties: { cents: { minimum: 1.0, type: integer } } }',
      '        net: *money',
      'version: 1.0.0',
      'name: shop'
    ].join('\r\n')
    const terms = { price: { amount: '1.00', unit: 'credit' }, tags: ['a', 'b'], slo: { latency: 2e3 } }
    const ref = ($ref) => closed({ net: { $ref }, tax: MONEY })
    for (const files of [
      { 'a.yaml': yaml },
      { 'a.yml': Buffer.from(`\ufeff${yaml}`, 'utf16le') },
      { 'a.json': JSON.stringify(withOrder({ ...terms, input }), null, '\t') },
      { 'a.json': withOrder({ ...terms, input: ref('#/$defs/Money') }, { $defs: { Money: MONEY } }) },
      { 'a.json': withOrder({ ...terms, input: { ...ref('#/$defs/Cash'), $defs: { Cash: MONEY } } }) },
      { 'a.json': withOrder({ ...terms, input: ref(`cid:${cidOf(MONEY)}`) }) },
      { 'a.json': withOrder({ ...terms, input: ref('#/properties/tax') }) },
      {
        'a.json': withOrder({ ...terms, input: 'types/order.json' }),
        'types/order.json': ref('../my%20money.yaml#/definitions/M'),
        'my money.yaml': { definitions: { M: MONEY } }
      }
    ])
      expect((await readFiles(files, finding(MONEY))).cid, Object.keys(files).join()).toBe(cid)
    expect((await specOf(withOrder({ ...terms, input, price: 1.5 }))).cid).not.toBe(cid)
  })

  test('is the same however a recursive schema is unrolled or split', async () => {
    const node = (child) => closed({ value: { type: 'string' }, children: { type: 'array', items: child } })
    const specs = await Promise.all([
      specOf(withOrder({ input: node({ $ref: '#' }) })),
      specOf(withOrder({ input: node(node({ $ref: '#' })) })),
      specOf(withOrder({ input: '#/$defs/Tree' }, { $defs: { Tree: node({ $ref: '#/$defs/Tree' }) } })),
      readFiles({
        's.json': withOrder({ input: 'a.json' }),
        'a.json': node({ $ref: 'b.json' }),
        'b.json': node({ $ref: 'a.json' })
      })
    ])
    for (const spec of specs) expect(inputOf(spec).document).toEqual(node({ $ref: '#' }))
    expect(new Set(specs.map(({ cid }) => cid)).size).toBe(1)
  })

  test('comes back from the canonical form, which fits the published schema as the example does', async () => {
    const spec = await readSpec(EXAMPLE)
    const documents = schemasOf(spec).map(({ document }) => document)
    expect((await specOf(canonicalForm(spec), finding(...documents))).cid).toBe(spec.cid)
    const published = JSON.parse(
      readFileSync(new URL('../../protocols/spec.schema.json', import.meta.url), 'utf8')
    )
    const fits = new Ajv2020({ strict: false }).compile(published)
    expect([canonicalForm(spec), parse(readFileSync(EXAMPLE, 'utf8'))].map((each) => fits(each))).toEqual([
      true,
      true
    ])
    expect(fits(withOrder({ prize: 1 }))).toBe(false)
  })
})

test('a contract has the CID that a node gives it, with its policies in any order', async () => {
  const node = await startNode()
  const policies = []
  for (const name of ['one', 'two'])
    policies.push((await node.policy.add({ name, rules: [{ id: 'r', stage: 'pre', require: 'true' }] })).cid)
  const bare = { $schema: DRAFT_07, $id: 'https://example.com/money', ...MONEY }
  const own = await specOf(withOrder({ input: bare, policies, signature: 'Order( a,b )' }))
  const options = { name: 'order', input: bare, policies: ['two', 'one'], signature: 'Order(a, b)' }
  expect((await node.provide(options, String)).cid).toBe(own.capabilities[0].cid)
  for (const capability of (await readSpec(EXAMPLE)).capabilities)
    expect((await node.provide(provideTerms(capability), String)).cid).toBe(capability.cid)
})

describe('schemas', () => {
  test('allow the same values once they are written out, and stay as they are then', async () => {
    const leaf = fc.constantFrom(
      { type: 'string' },
      { type: 'integer', minimum: 1 },
      { const: null },
      true,
      false
    )
    const ref = fc.constantFrom('a', 'b', 'c').map((name) => ({ $ref: `#/$defs/${name}` }))
    const member = fc.oneof(
      leaf,
      ref,
      ref.map((each) => ({ ...each, minProperties: 1 }))
    )
    const part = fc.oneof(
      fc.record({ properties: fc.record({ x: member, y: member }) }),
      fc.record({ type: fc.constant('array'), items: member }),
      fc.record({ anyOf: fc.tuple(leaf, fc.record({ additionalProperties: member })) })
    )
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom('a', 0, 1, null),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.record({ x: tie('value'), y: tie('value') }, { requiredKeys: [], noNullPrototype: true })
      )
    }))
    await fc.assert(
      fc.asyncProperty(
        part,
        fc.record({ a: part, b: part, c: part }),
        fc.array(value, { minLength: 20 }),
        async (root, $defs, values) => {
          const written = JSON.parse(JSON.stringify({ ...root, $defs }))
          const { document, named, cid } = inputOf(await specOf(withOrder({ input: written })))
          const [expected, ...others] = await Promise.all([written, document, named].map(validatorOf))
          for (const check of others)
            expect(values.map((each) => !check(each))).toEqual(values.map((each) => !expected(each)))
          for (const input of [document, named])
            expect(inputOf(await specOf(withOrder({ input }))).cid).toBe(cid)
        }
      ),
      { numRuns: 25 }
    )
  })

  test('keep the meaning of each dialect where they are mixed', async () => {
    const pair = {
      $schema: DRAFT_07,
      type: 'array',
      items: [{ $ref: '#/definitions/name', minLength: 99 }, { type: 'integer' }],
      additionalItems: false,
      definitions: { name: { type: 'string' } }
    }
    const input = closed({
      pair: { $ref: 'pair.json' },
      long: { $ref: 'pair.json#/definitions/name', minLength: 3 }
    })
    const { document } = inputOf(await readFiles({ 's.json': withOrder({ input }), 'pair.json': pair }))
    const values = [{ pair: ['a', 1], long: 'abc' }, { pair: ['a', 1, 2] }, { pair: [1] }, { long: 'a' }]
    const [own, other] = [await validatorOf(document), new Ajv2020({ strict: false }).compile(document)]
    expect(values.map((each) => own(each) === undefined)).toEqual([true, false, false, false])
    expect(values.map((each) => other(each))).toEqual([true, false, false, false])
  })

  test('leave data and property names that look like keywords alone', async () => {
    const input = {
      properties: { $ref: { const: { $ref: 'nowhere.json' } }, $id: { type: 'string' }, definitions: true }
    }
    expect(inputOf(await specOf(withOrder({ input }))).document).toEqual(input)
  })

  test('carry any JSON value through as it is', async () => {
    const odd = [
      2 ** 63,
      1e21,
      5e-324,
      -0,
      '\u007f\u0085\u2028\ufeff\ufffe \n# a: b',
      { '': '<<', '<<': { '007': null } }
    ]
    const input = { enum: odd }
    expect(inputOf(await readFiles({ 'a.json': withOrder({ input }) })).cid).toBe(
      cidOf(JSON.parse(JSON.stringify(input)))
    )
  })

  test('are bounded over the whole spec, however small each comes out', async () => {
    const $defs = { wide: { anyOf: Array.from({ length: 4000 }, () => true) } }
    const capabilities = Object.fromEntries(
      Array.from({ length: 20 }, (_, at) => [`c${at}`, { input: '#/$defs/wide' }])
    )
    expect(await failure(specOf({ capabilities, $defs }))).toMatchObject({ code: 'TOO_LARGE' })
  })

  test('follow anchors, and URLs on the site of their own $id to the files beside them', async () => {
    const order = {
      $id: 'https://example.com/s/order.json',
      items: { $ref: 'https://example.com/s/parts/money.json#cash' }
    }
    const files = { 'order.json': order, 'parts/money.json': { $defs: { m: { $anchor: 'cash', ...MONEY } } } }
    expect(
      inputOf(await readFiles({ 's.json': withOrder({ input: 'order.json' }), ...files })).document.items
    ).toEqual(MONEY)
  })

  test('that share their parts do not grow when they are written out', async () => {
    const level = (at) =>
      at === 40 ? MONEY : closed({ a: { $ref: `#/$defs/${at + 1}` }, b: { $ref: `#/$defs/${at + 1}` } })
    const $defs = Object.fromEntries(Array.from({ length: 41 }, (_, at) => [at, level(at)]))
    const { document } = inputOf(await specOf(withOrder({ input: '#/$defs/0' }, { $defs })))
    expect(Object.keys(document.$defs)).toHaveLength(40)
  })

  test('keep their CID where they are named by nothing else, and their names for code', async () => {
    const given = { $ref: '#/$defs/Money', $defs: { Money: MONEY } }
    expect(
      inputOf(await specOf(withOrder({ input: { $ref: `cid:${cidOf(given)}` } }), finding(given))).cid
    ).toBe(cidOf(given))
    expect(Object.keys(inputOf(await readSpec(EXAMPLE)).named.$defs)).toEqual(['Line', 'Money'])
  })

  test('of two message types of one shape differ', async () => {
    const { messages } = await specOf({
      messages: { Paid: { schema: MONEY, reply: MONEY }, Refunded: { schema: MONEY } }
    })
    expect(new Set([messages[0].schema.cid, messages[0].reply.cid, messages[1].schema.cid]).size).toBe(3)
  })
})

test('the published capability imports as it stands, with its policy not yet known', async (context) => {
  const spec = await parseSpec(sharedWorkflow('capability.json', context), 'capability.json')
  expect(spec.capabilities).toMatchObject([
    {
      name: 'cap-summarize-v1',
      label: 'cap-summarize-v1',
      output: [{ type: 'text/markdown' }],
      policies: ['pol-PII-no-exfil']
    }
  ])
  expect(spec.capabilities[0].cid).toBeUndefined()
  expect(JSON.stringify(spec)).not.toContain('did:agent')
})

test('a schema by itself is a spec that publishes it', async () => {
  const spec = await readFiles({ 'money.schema.json': MONEY })
  expect(spec).toMatchObject({ name: 'money', schemas: [{ name: 'money', cid: cidOf(MONEY) }] })
})

describe('a mistake is given with its file, line and column', () => {
  const order = (...lines) =>
    `name: shop\ncapabilities:\n  order:\n${lines.map((line) => `    ${line}\n`).join('')}`
  test.for([
    [order('prize: 1'), 'a.yaml:4:5: A capability has no key "prize". Did you mean "price"?'],
    [order('price: 0,5'), 'a.yaml:4:12: {"amount":"0,5"} is not a price'],
    [order('price:'), 'price has no value'],
    [order('idempotent: yes'), 'a.yaml:4:17: idempotent must be true or false'],
    [order('version: 1.0'), 'a.yaml:4:14: version must have three numbers'],
    [order('slo: { availability: 99.9 }'), 'a.yaml:4:26: availability is a number from 0 to 1'],
    [order('policies:', '  - cid: x'), 'a.yaml:5:9: A policy is a CID or a label. Put no space'],
    [order('input: json'), 'a.yaml:4:12: "json" is not a media type'],
    [order('input: { id: string }'), 'a.yaml:4:12: This has no JSON Schema keyword'],
    [order('input: { properties: { id: string } }'), 'a.yaml:4:32: A schema is a map'],
    [order('input: { items: { type: text } }'), 'a.yaml:4:29: In this schema, type must be one or more of'],
    [order('input: { type: object, “required”: [a] }'), 'a.yaml:4:40: "“required”" has a curly quote'],
    [order('input:', '  $ref: #/$defs/A'), /a.yaml:5:\d+: \$ref must be text/],
    [order('input: { $ref: "#/$defs/A" }'), 'a.yaml:4:20: "#/$defs/A" leads to nothing'],
    [order('input: { $ref: "#" }'), 'a.yaml:4:20: These references lead only to one another'],
    [order('input: { $ref: none.json }'), /a.yaml:4:20: Cannot read .*none.json: there is no such file/],
    [order('input: { $ref: "http://127.0.0.1:1/a.json" }'), /a.yaml:4:20: .* is not fetched/],
    [order('input: { $ref: "cid:unknown" }'), 'a.yaml:4:20: There is no node here'],
    [order('input: { type: image/png, schema: {} }'), 'a.yaml:4:20: A JSON Schema cannot describe image/png'],
    [order('input: bad.json'), 'bad.json:3:14: In this schema, minimum must be a number'],
    [order('input: commented.json'), 'commented.json:3:11: This is not valid JSON: unexpected s'],
    [order('input: data.json'), 'data.json:1:1: This has no JSON Schema keyword'],
    [order('tags: [a]', 'tags: [b]'), 'a.yaml:5:5: A capability has "tags" twice'],
    ['name: shop\ncapabilities:\n  - name: order', 'a.yaml:3:3: capabilities is a map'],
    ['name: shop\ncapabilities:\n  "a*": {}', 'a.yaml:3:3: "a*" cannot name a capability'],
    ['name: shop\nschema: pl.schema/Spec.v2', 'a.yaml:2:9: This version reads'],
    [`${order()}schemas: { order: {} }`, 'a.yaml:3:3: "order" names two things'],
    ['name: shop', 'a.yaml:1:1: This spec defines nothing'],
    ['goal: A\nplan: [B()]', 'a.yaml:1:1: This is a workflow'],
    ['', 'a.yaml:1:1: This file is empty']
  ])('$1', async ([text, expected]) => {
    const others = {
      'bad.json': { type: 'number', minimum: '1' },
      'commented.json': '{\n  // strict\n  "type": string\n}',
      'data.json': { password: 'secret' }
    }
    expect((await failure(readFiles({ 'a.yaml': text, ...others }))).message).toMatch(expected)
  })
})

test('text that is no file cannot make a node read one', async () => {
  expect((await failure(specOf(withOrder({ input: { $ref: 'package.json' } })))).message).toMatch(
    'only another file'
  )
})
