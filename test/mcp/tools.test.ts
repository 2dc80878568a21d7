import { Ajv } from 'ajv'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { expect, test } from 'vitest'
import { bridgedTool, resultSchema } from '../../src/bridges/tools/bridged-tool.js'
import { createTools } from '../../src/bridges/tools/index.js'
import { toolInput } from '../../src/bridges/tools/tool-input.js'
import { toolNames } from '../../src/bridges/tools/tool-names.js'
import { codeOf } from '../support/errors.js'
import { pair, SHOUT, shout, startNode } from '../support/nodes.js'

test('names are valid and distinct in any order, and a valid one stays', () => {
  const long = 'x'.repeat(70)
  const names = ['a.b', 'a_b', 'c.d', 'get-sum', 'a b', 'é', 'è', `${long}1`, `${long}2`, 'taken']
  const given = toolNames(names, ['taken'])
  expect(new Set(['taken', ...given.values()]).size).toBe(names.length + 1)
  for (const name of given.values()) expect(name).toMatch(/^[\w-]{1,64}$/)
  expect(['a_b', 'c.d', 'get-sum'].map((name) => given.get(name))).toEqual(['a_b', 'c_d', 'get-sum'])
  expect(toolNames(names.toReversed(), ['taken'])).toEqual(given)
  expect(toolNames(['é']).get('é')).toBe(given.get('é'))
})

test('a draft-07 schema accepts the same values once it is converted, wherever it is put', () => {
  const definition = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    $id: 'urn:example:list',
    type: 'array',
    items: [
      { $ref: '#/definitions/a~1b' },
      { $ref: '#word' },
      { $ref: '#/elsewhere/flag' },
      { $ref: '#/items/0' }
    ],
    additionalItems: { $ref: '#' },
    definitions: {
      'a/b': {
        type: 'object',
        properties: { items: { const: { $ref: '#' } } },
        dependencies: { a: ['b'], c: false }
      },
      word: { $id: '#word', type: 'string', nullable: true }
    },
    elsewhere: { flag: { type: 'boolean' } }
  }
  const fitting = [[], [{ a: 1, b: 2 }, null, true, {}, [{}]], [{ items: { $ref: '#' } }, 'a']]
  const unfitting = [
    {},
    [{ a: 1 }],
    [{ c: 1 }],
    [{}, 1],
    [{}, '', 1],
    [{}, '', true, 1],
    [{}, '', true, {}, [1]]
  ]
  const verdicts = (validate, wrap) => [...fitting, ...unfitting].map((value) => validate(wrap(value)))
  const expected = [...fitting.map(() => true), ...unfitting.map(() => false)]
  const in2020 = (schema) => new Ajv2020({ strict: false }).compile(schema)
  expect(verdicts(new Ajv({ strict: false }).compile(definition), (value) => value)).toEqual(expected)

  const port = { type: 'application/json', definition }
  for (const ports of [[port], [{ type: 'text/plain' }, port]]) {
    expect(verdicts(in2020(toolInput(ports).schema), (input) => ({ input }))).toEqual(expected)
  }
  const result = resultSchema({ outputSchema: definition })
  expect(verdicts(in2020(result), (structuredContent) => ({ content: [], structuredContent }))).toEqual(
    expected
  )
  const { outputSchema } = bridgedTool({ io: { output: [{ definition: result }] } })
  expect(verdicts(in2020(outputSchema), (value) => value)).toEqual(expected)
})

test("a model's tool calls are run, and answered in its API's format", async () => {
  const node = await startNode()
  const numbers = { type: 'object', properties: { a: { type: 'number' } }, anyOf: [{ required: ['a'] }] }
  await node.provide({ ...SHOUT, description: 'Shouts' }, shout)
  await node.provide({ name: 'math.double', input: numbers, output: { type: 'object' } }, ({ a }) => ({
    a: 2 * a
  }))
  await node.provide({ name: 'parts', input: 'multipart/mixed', output: 'multipart/mixed' }, (parts) => parts)

  const chat = await createTools(node, { format: 'openai-chat', expose: ['math.*'] })
  const parameters = { type: 'object', properties: numbers.properties }
  expect(chat.definitions).toEqual([
    { type: 'function', function: { name: 'math_double', description: 'math.double', parameters } }
  ])
  const ask = (name, text) => chat.run({ id: 'c', type: 'function', function: { name, arguments: text } })
  expect(await ask('math_double', '{"a":2}')).toMatchObject({
    message: { role: 'tool', tool_call_id: 'c', content: '{"a":4}' },
    receipt: { status: 'completed' }
  })
  for (const text of ['{"a":', '[]', '']) {
    expect((await ask('math_double', text)).message.content).toMatch(/^INVALID_INPUT: /)
  }
  expect((await ask('text_shout', '{"input":"hi"}')).error.code).toBe('NOT_FOUND')

  const responses = await createTools(node, { format: 'openai-responses' })
  expect(responses.definitions.at(-1)).toMatchObject({ type: 'function', name: 'text_shout', strict: false })
  const call = { type: 'function_call', call_id: 'r', name: 'text_shout', arguments: '{"input":"hi"}' }
  expect((await responses.run(call)).message).toEqual({
    type: 'function_call_output',
    call_id: 'r',
    output: 'HI'
  })

  const anthropic = await createTools(node, { format: 'anthropic' })
  expect(anthropic.definitions.at(-1)).toMatchObject({
    description: 'Shouts',
    input_schema: { required: ['input'] }
  })
  const input = ['text/plain', 'image/png', 'application/pdf'].map((type) => ({ type, value: 'AQID' }))
  expect(
    (await anthropic.run({ type: 'tool_use', id: 'a', name: 'parts', input: { input } })).message
  ).toEqual({
    type: 'tool_result',
    tool_use_id: 'a',
    is_error: false,
    content: [
      { type: 'text', text: 'AQID' },
      { type: 'image', source: { type: 'base64', media_type: 'image/png', data: 'AQID' } },
      { type: 'text', text: '[3 bytes of application/pdf, not shown]' }
    ]
  })
  expect((await anthropic.run({ id: 'a', name: 'parts', input: {} })).message.is_error).toBe(true)

  expect(await codeOf(chat.run(call))).toBe('INVALID_ARGUMENT')
  expect(await codeOf(responses.run(call, { misspelt: 1 }))).toBe('INVALID_ARGUMENT')
  expect(await codeOf(createTools(node, { format: 'openai' }))).toBe('INVALID_ARGUMENT')
})

test('a provider on this machine gives tools at once, though it is known only through another node', async () => {
  const { agent: hub } = await pair()
  await hub.discover('text.shout')
  const { definitions } = await createTools(await startNode({ peers: hub.addresses }), {
    format: 'anthropic'
  })
  expect(definitions).toMatchObject([{ name: 'text_shout' }])
})
