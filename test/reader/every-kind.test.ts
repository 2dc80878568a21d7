import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { readForm } from '../../src/daemon/io-forms.js'
import { readPolicy } from '../../src/policy/document.js'
import { tryPolicy } from '../../src/policy/trial.js'
import { readData } from '../../src/reader/data-file.js'
import { checkArgument } from '../../src/reader/text.js'
import { parseSpec } from '../../src/spec/read-spec.js'
import { withoutComments } from '../../src/text/commented-json.js'
import { readManifest } from '../../src/workflow/bundle/manifest.js'
import { checkMacro, isMacroFile, parseWorkflow } from '../../src/workflow/language/index.js'
import { EVERY_BYTE, file, utf16 } from '../cli/fixture.js'
import { startNode } from '../support/nodes.js'

const POLICY = { name: 'p', rules: [{ id: 'a', stage: 'pre', require: 'input != "é // /* #"' }] }

/** As an editor on Windows might leave it. */
const resaved = (json) =>
  `\ufeff// ours\n${json.replace('{\n', '{ /* "goal": */\n').replace(/\n}$/, ', # last\n}')}\n\n`.replaceAll(
    '\n',
    ' \r\n'
  )
const withoutPlaces = (value) => JSON.stringify(value, (key, member) => (key === 'line' ? undefined : member))

describe('JSON with a mark, CRLF, comments and a last comma', () => {
  it.each([
    ['a policy', POLICY, (text) => readPolicy(text)],
    [
      'a workflow',
      { goal: 'Go // on', inputs: { a: 1 }, plan: [{ call: 'Do(a)' }] },
      (text) => parseWorkflow(text)
    ],
    [
      'a macro',
      { macro: 'Twice', params: ['a'], plan: [{ call: 'Do(a)' }] },
      async (text) => [isMacroFile(text), await checkMacro(text)]
    ],
    [
      'a spec',
      { name: 's', capabilities: { a: { input: 'text/plain', output: 'text/plain' } } },
      (text) => parseSpec(text, 's.json')
    ],
    ['a schema', { type: 'string', pattern: '^/*$' }, (text) => readForm(file('s.json', utf16(text)))]
  ])('is %s as the clean one is', async (_, value, read) => {
    const clean = JSON.stringify(value, null, 2)
    expect(withoutPlaces(await read(resaved(clean)))).toBe(withoutPlaces(await read(clean)))
  })

  it.each([
    ['a.json', '{\n"a": 1,\n"a": 2}', 'line 3: This has "a" twice'],
    ['a.json', '{\n/* open\n"a": 1}', 'line 2: This is not valid JSON: a comment is not closed'],
    ['a.json', '{\n"a":\u00a01}', 'line 2: This is not valid JSON: unexpected U+00A0'],
    ['a.json', '// nothing', 'line 1: This is not valid JSON: it ends too early'],
    ['a.yaml', '```yaml\na: 1\n```', 'line 1: This is a Markdown fence'],
    ['a', '{\n// note\n"a": yes}', 'line 3: This is not valid JSON']
  ])('is refused in %s, if it is %j', async (name, text, message) => {
    await expect(readData(file(name, text), 'file')).rejects.toThrow(message)
  })

  it("reaches a bundle's Python as plain JSON", () => {
    const manifest = { name: 'b', modules: { a: {} }, graph: { a: [] } }
    const files = new Map([
      ['workflow.json', { data: utf16(resaved(JSON.stringify(manifest, null, 2))) }],
      ['module_a/function.py', { data: Buffer.from('') }]
    ])
    expect(JSON.parse(readManifest(files, 'b').text)).toEqual(manifest)
  })

  it('loses nothing else, and all keeps its place', () => {
    const piece = fc.constantFrom('"', '\\', '//', '/*', '*/', '#', ',', ']', '\n', 'a', '😀')
    fc.assert(
      fc.property(fc.string({ unit: piece }), fc.json(), (text, json) => {
        const valid = `[${JSON.stringify(text)},${json}]`
        expect([withoutComments(valid), withoutComments(text).length]).toEqual([valid, text.length])
      })
    )
  })

  it('is not looked for in YAML', async () => {
    expect(await readData(file('a.yaml', '{"a": http://x/*, b: [1]}'), 'file')).toEqual({
      a: 'http://x/*',
      b: [1]
    })
  })
})

it('the library reads UTF-16 as text, refuses a code page, and leaves binary data alone', async () => {
  const node = await startNode()
  const binary = 'application/octet-stream'
  await node.provide({ name: 'text' }, (text) => text)
  await node.provide({ name: 'bytes', input: binary, output: binary }, (bytes) => bytes)
  expect((await node.call('text', utf16('café\r\n'))).output).toBe('café\r\n')
  await expect(node.call('text', Buffer.from('café', 'latin1'))).rejects.toThrow('not UTF-8')
  const marked = Buffer.concat([utf16(''), EVERY_BYTE])
  expect(Buffer.from((await node.call('bytes', marked)).output)).toEqual(marked)
  const { cid } = await node.policy.add(POLICY)
  expect((await node.policy.add(utf16(JSON.stringify(POLICY).normalize('NFD')))).cid).toBe(cid)
  await expect(node.policy.add(Buffer.from('name: a\ndescription: é', 'latin1'))).rejects.toThrow('line 2')
})

it('an argument from a terminal in a legacy code page is refused', () => {
  expect(() => checkArgument(Buffer.from('café', 'latin1').toString(), 'VALUE')).toThrow(
    'VALUE: it is not UTF-8'
  )
})

describe.each(['NFC', 'NFD'])('a rule that was signed in %s', (form) => {
  const passes = async (require, input) =>
    (
      await tryPolicy(
        { ...POLICY, rules: [{ id: 'a', stage: 'pre', require: require.normalize(form) }] },
        { input }
      )
    ).passed

  it.each([
    ['!input.contains("José")', 'to José', false],
    ['!input.contains("José")', 'to Renée', true],
    ['!input.matches("Jos[éè]$")', 'José', false],
    ['input == "Zürich"', 'Zürich', true],
    ['input == "Zürich"', 'Zurich', false],
    ['!input.contains("비밀")', '비밀 문서', false]
  ])('%s on %j is %s in either form', async (require, input, holds) => {
    expect([
      await passes(require, input.normalize('NFC')),
      await passes(require, input.normalize('NFD'))
    ]).toEqual([holds, holds])
  })

  it('sees keys too, and is not weakened by what composes', async () => {
    expect(await passes('!("é" in input)', { 'e\u0301': [1] })).toBe(false)
    expect(await passes('input["é"] == 1', { é: 1, 'e\u0301': 2 })).toBe(false)
    expect(await passes('!input.contains("<") && input != "é"', '<\u0338')).toBe(false)
    expect(await passes('input != "é"', `a${'\u0301'.repeat(31)}`)).toBe(false)
  })
})
