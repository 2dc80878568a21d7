import { describe, expect, it } from 'vitest'
import { hasShape } from '../../src/objects/shape.js'
import { readDuration, readPolicy } from '../../src/policy/document.js'

const FILE = `name: no-email-out
scope: task                 # agent, capability, task, trace or jurisdiction
rules:
  - id: no-email
    stage: post             # pre, run or post
    require: '!output.matches("[^ @]+@[^ @]+")'
    reason: Results must not contain e-mail addresses.
`
const RULE = {
  id: 'no-email',
  stage: 'post',
  require: '!output.matches("[^ @]+@[^ @]+")',
  reason: 'Results must not contain e-mail addresses.'
}
const DOCUMENT = {
  schema: 'pl.schema/Policy.v1',
  name: 'no-email-out',
  version: '1.0.0',
  scope: 'task',
  mode: 'enforce',
  rules: [RULE]
}
const DAY = 86_400_000

/** The expression starts at line 5, column 14. */
const requiring = (text, stage = 'post') =>
  `name: a\nrules:\n  - id: r\n    stage: ${stage}\n    require: ${text}\n`

describe('readPolicy', () => {
  it.each([
    ['YAML', FILE],
    ['a byte-order mark', `\ufeff${FILE}`],
    ['CRLF', FILE.replaceAll('\n', '\r\n')],
    ['comments, markers and blank lines', `# Wow! Ours.\n---\n${FILE}\n\n  \n...\n`],
    ['a block that keeps its blank lines', `${FILE.replace('reason: ', 'reason: |+\n      ')}\n\n`],
    ['JSON with tabs', JSON.stringify({ name: 'no-email-out', rules: [RULE] }, null, '\t')],
    ['an object', { name: 'no-email-out', rules: [RULE], description: undefined }]
  ])('reads %s', async (_, source) => {
    expect(await readPolicy(source)).toStrictEqual(DOCUMENT)
  })

  it('reads every key, as the wire has it, and reads its own result again', async () => {
    const document = await readPolicy(
      `${FILE.replace('task ', 'trace')}version: 2.1.0\nmode: observe\nretention: 30d\ndescription: Why.`
    )
    expect(document).toEqual({
      ...DOCUMENT,
      scope: 'trace',
      version: '2.1.0',
      mode: 'observe',
      retention: 30 * DAY,
      description: 'Why.'
    })
    expect(hasShape('PolicyDocument', document)).toBe(true)
    expect(await readPolicy(document)).toEqual(document)
  })

  it('takes a retention with no rules', async () => {
    expect(await readPolicy('name: a\nretention: 0s')).toMatchObject({ retention: 0, rules: [] })
  })

  it('keeps what YAML would take for a number or a bool as it was typed', async () => {
    const { rules } = await readPolicy('name: a\nrules: [{id: 007, stage: pre, require: true}]')
    expect(rules).toEqual([{ id: '007', stage: 'pre', require: 'true' }])
  })

  it.each([
    ['', '1:1: This is empty'],
    ['- a', '1:1: A policy must be a map'],
    ['retention: 1d', '1:1: A policy needs a name'],
    ['name: a', '1:1: This policy would do nothing'],
    ['name: a\nrules: []', '2:8: This policy would do nothing'],
    ['name: a\nrule: []', '2:1: A policy has no key "rule". Did you mean "rules"?'],
    ['name: a\n__proto__: 1', '2:1: A policy has no key "__proto__". Known are: name,'],
    ['name: a\nname: b', '2:1: A policy has "name" twice'],
    ['name: "a\\nb"', '1:7: name must be one line'],
    ['name: [a]', '1:7: name must be text'],
    ['name: "\\ud800"', '1:7: name holds half of a surrogate pair'],
    ['name: *a', '1:7: This alias has no anchor'],
    ['name: a\nscope: tsak', '2:8: There is no scope "tsak". Did you mean "task"?'],
    ['name: a\nversion: 1.0', '2:10: "1.0" is not a version'],
    ['name: a\nretention: 30', '2:12: "30" is not a duration'],
    ['name: a\nretention:', '2:11: retention has no value'],
    ['name: a\nrules:\n\t- id: r', '3:1: This is not valid YAML: Tabs'],
    ['name: a\n---\nname: b', '2:1: A second document'],
    ['name: a\nrules:\n  id: r', '3:3: rules must be a list'],
    ['name: a\nrules:\n  - id: r\n    require: true', '3:5: This rule has no stage'],
    ['name: M\ufffdller', '1:8: This file is not UTF-8'],
    [`${FILE}    reasn: x`, '8:5: A rule has no key "reasn". Did you mean "reason"?'],
    [
      `${FILE}  - {id: no-email, stage: pre, require: true}`,
      '8:10: An earlier rule has the id "no-email" too'
    ],
    [`${requiring('true')}    reason: ${'x'.repeat(513)}`, '6:13: reason has more than 512'],
    [requiring('!output.matches("a")'), '5:14: YAML reads a leading "!" as a tag'],
    [requiring('! has(input.a)'), '5:14: YAML reads a leading "!" as a tag'],
    [requiring('!capability.idempotent true'), '5:14: YAML reads a leading "!" as a tag'],
    [requiring('"a" in input'), /5:18: This is not valid YAML.*single quotes/],
    [requiring('input ? true : false'), /5:14: This is not valid YAML.*single quotes/],
    [requiring('size(output) > 0', 'pre'), '5:19: A pre rule has no output'],
    [requiring('size(output) > 0', 'run'), '5:19: A run rule has no output'],
    [requiring('offer.price'), '5:14: A rule must be true or false'],
    [requiring('offer.price = 1'), '5:26: This is not valid CEL'],
    [requiring(`'''😀'' == ouput'`), '5:24: There is no variable'],
    [requiring(String.raw`"\"\u00e9\" ==\n ouput"`), '5:31: There is no variable'],
    [requiring('>- # why\n      true &&\n\n      output.matches("[")'), '8:22: This pattern cannot be used'],
    [requiring('|\r\n      true &&\r\n        offer.prise > 1'), '7:15: There is no field "prise"']
  ])('places the mistake in %j', async (text, message) => {
    const error = await readPolicy(text, 'p.yaml').catch((thrown) => thrown)
    expect(error.code).toBe('INVALID_ARGUMENT')
    expect(error.message).toMatch(typeof message === 'string' ? `p.yaml:${message}` : message)
  })

  it('names the path of a mistake in an object', async () => {
    await expect(readPolicy({ name: 'a', rules: [{ ...RULE, stage: 'pre' }] })).rejects.toThrow(
      'policy, rules[0].require: A pre rule has no output'
    )
    const circle = { name: 'a', rules: [] }
    circle.rules.push(circle)
    await expect(readPolicy(circle)).rejects.toThrow('policy must be plain data')
  })

  it.each([
    ['size', `#${' '.repeat(300_000)}`, 'more than 262144 characters'],
    ['aliases', `name: &a a\nrules: [${'*a,'.repeat(300)}]`, 'more than 256 aliases'],
    ['an alias inside itself', 'name: a\nrules: &a [*a]', 'A rule must be a map'],
    ['brackets', '['.repeat(100_000), 'nested more deeply'],
    ['nested lists', '- '.repeat(100_000), 'nested more deeply'],
    ['nested keys', '? '.repeat(100_000), 'nested more deeply'],
    ['rules', { name: 'a', rules: Array.from({ length: 65 }, () => RULE) }, 'at most 64 rules']
  ])('bounds %s', async (_, source, message) => {
    await expect(readPolicy(source)).rejects.toThrow(message)
  })
})

describe('readDuration', () => {
  it.each([
    ['30d', 30 * DAY],
    ['12h', DAY / 2],
    ['0s', 0],
    ['1h 30m', 5_400_000],
    ['1.5s', 1500],
    ['5ms', 5],
    ['2w', 14 * DAY],
    ['P30D', 30 * DAY],
    ['P1DT1M', DAY + 60_000],
    ['PT0S', 0]
  ])('reads %s', (text, milliseconds) => expect(readDuration(text)).toBe(milliseconds))

  it.each([
    ...['', '30', '-1d', 'P', 'P1DT', 'd', '1s1h', '1,5h'].map((text) => [text, 'a number and a unit']),
    ...['7y', 'P1M', '6M', '3 months'].map((text) => [text, 'give days']),
    ['36501d', 'too long']
  ])('refuses %j', (text, advice) => expect(() => readDuration(text)).toThrow(advice))
})
