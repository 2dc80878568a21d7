import fc from 'fast-check'
import { RE2JS } from 're2js'
import { describe, expect, it } from 'vitest'
import { Allowance } from '../../src/policy/allowance.js'
import { compilePattern, priceOf, sizeOf } from '../../src/policy/cel/patterns.js'
import { automatonOf } from '../../src/text/automaton.js'
import { ownVectors } from '../support/vectors.js'
import { compile, facts, verdict } from './sample-facts.js'

const OVER = { holds: false, fault: 'the rule ran past its cost bound' }
const numbers = (length) => Array.from({ length }, (_, index) => index)
const doubled = (seed, step) => `[${seed}]${`.map(x, ${step})`.repeat(60)}`

describe('the cost bound', () => {
  it.each([
    ['nested loops', 'input.all(a, input.all(b, input.all(c, true)))'],
    ['loops whose faults are set aside', 'input.exists(a, input.exists(b, b.absent))'],
    [
      'loops under a term that would overrule a fault',
      'input.all(a, input.all(b, input.all(c, true))) || true'
    ],
    ['string doubling', `size(${doubled('"ab"', 'x + x')}) > 0`],
    ['bytes doubling', `size(${doubled('b"ab"', 'x + x')}) > 0`],
    ['list doubling', `size(${doubled('[1]', 'x + x')}) > 0`],
    ['growth by replace', `size(${doubled('"aa"', 'x.replace("a", x)')}) > 0`],
    ['growth by join', `size(${doubled('"a"', '[x, x].join()')}) > 0`],
    ['growth by format', `size(${doubled('"a"', '"%s%s".format([x, x])')}) > 0`],
    ['comparing a list that holds itself twice, 60 deep', `${doubled('1', '[x, x]')}.all(x, x == x)`],
    ['the text of such a list', `text(${doubled('1', '[x, x]')}) != ""`],
    ['many patterns', 'input.all(n, !"".matches("a{900}" + string(n)))'],
    ['a huge pattern that is made at run time', '!"".matches("(?:abc" + "){1000}")'],
    ['a repeat count that no number holds', `"".matches("{" + "${'9'.repeat(400)}}") || true`],
    ['time zones', 'input.all(n, now.getHours("Asia/Tokyo") >= 0)']
  ])('stops %s', async (_, expression) => {
    expect(await verdict(expression, numbers(1000))).toEqual(OVER)
  })

  it('stops a large pattern, or a long search, over a large text', async () => {
    const text = 'ab'.repeat(400_000)
    expect(await verdict('!output.matches("a[ab]{999}c")', text)).toEqual(OVER)
    expect(await verdict('output.lastIndexOf(output.substring(400000) + "c") < 0', text)).toEqual(OVER)
  })

  it('lets an ordinary pattern read 10 MB to its end', async () => {
    const text = 'some words and an @ '.repeat(500_000)
    const rule = '!output.matches("[^ @]+@[^ @]+")'
    expect(await verdict(rule, text)).toEqual({ holds: true })
    expect(await verdict(rule, `${text}a@b`)).toEqual({ holds: false })
  })

  it('is shared by the rules that are decided together, to the step', async () => {
    const rule = await compile('input.all(a, input.all(b, true))')
    const given = facts({ input: numbers(600) })
    const each = 12 + 600 * (14 + 4 * 600)
    const verdicts = (steps) => {
      const allowance = new Allowance(steps)
      return [1, 2, 3].map(() => rule.test(given, allowance))
    }
    const spent = { holds: false, fault: "the task's rules together ran past their cost bound" }
    expect(verdicts(2 * each)).toEqual([{ holds: true }, { holds: true }, spent])
    expect(verdicts(2 * each - 1)).toEqual([{ holds: true }, spent, spent])
  })

  it('lets loops visit 100,000 items', async () => {
    const items = numbers(100_000).map((n) => ({ n, name: `item${n}` }))
    expect(await verdict('input.all(x, x.n >= 0 && x.name.matches("^item[0-9]+$"))', items)).toEqual({
      holds: true
    })
    expect(await verdict('size(input.map(n, n * 2).filter(n, n >= 10)) == 99995', numbers(100_000))).toEqual({
      holds: true
    })
  })

  const { valid, invalid } = ownVectors('rules')
  it.each([...valid, ...invalid])('counts as the vectors do: $reason', async (vector) => {
    const allowance = new Allowance()
    const { holds } = (await compile(vector.require)).test(
      facts({ input: JSON.parse(vector.input) }),
      allowance
    )
    expect([holds, 2 ** 27 - allowance.steps]).toEqual([valid.includes(vector), vector.steps])
  })

  it('stops a rule that makes too much, though it has steps left', async () => {
    const text = 'a'.repeat(2 ** 23)
    expect(await verdict('input + input != "" && input + input != "a"', text)).toEqual({ holds: true })
    expect(await verdict('input + input != "" && input + input + "a" != "a"', text)).toEqual({
      holds: false,
      fault: 'the rule made more data than it may'
    })
  })

  it('charges for a pattern whether or not it is remembered', async () => {
    const rule = 'input.all(n, !"".matches("a{1000}" + string(n)))'
    for (const _ of [1, 2]) {
      expect(await verdict(rule, numbers(7))).toEqual({ holds: true })
      expect(await verdict(rule, numbers(8))).toEqual(OVER)
    }
  })

  it.each([
    ['deep brackets', `${'('.repeat(33)}true${')'.repeat(33)}`, 'nested too deeply'],
    ['a deep chain', `input${'.a'.repeat(200)}`, 'nested too deeply'],
    ['many tokens', `${'1+'.repeat(1000)}1 > 0`, 'more than 1024 tokens'],
    ['a long text', `"${'a'.repeat(4096)}" != ""`, 'more than 4096 characters'],
    ['a huge pattern', `output.matches("(?:${'a'.repeat(3000)}){1000}")`, 'more than 2048 parts'],
    ['patterns that are slow to compile', `output.matches("(?i)${'[B-𞥂]'.repeat(500)}")`, 'cost too much']
  ])('refuses to compile %s', async (_, expression, message) => {
    await expect(compile(expression)).rejects.toThrow(message)
  })

  it("never takes a pattern for much smaller than RE2's program", () => {
    const pieces = String.raw`a bcd . ( ( ) ) (?: (?i) (?P<n> [ ] [^ [:alpha:] - \ \Q \E \d \x{41} | * ? {9} {9} {2,9} {9,} {09} ^`
    const pattern = fc.array(fc.constantFrom(...pieces.split(' ')), { maxLength: 10, size: 'max' })
    fc.assert(
      fc.property(pattern, (parts) => {
        const source = parts.join('')
        const price = priceOf(source)
        if (typeof compilePattern(source, price) === 'string') return
        const { states } = automatonOf(RE2JS.compile(source))
        expect(states.length).toBeLessThanOrEqual(4 * price.size + 4)
        expect(states.filter(({ set }) => set !== undefined).length).toBeLessThanOrEqual(sizeOf(source, 0))
      }),
      { numRuns: 3000, seed: 1 }
    )
  })
})
