import fc from 'fast-check'
import { RE2JS } from 're2js'
import { expect, test } from 'vitest'
import { compileAutomaton } from '../../src/text/automaton.js'
import { Matcher } from '../../src/text/matcher.js'

const ATOMS = String.raw`a b @ k s é 😀 . \w \W \d \s \n \pL \p{Greek} [ab] [^a] [😀-🙏] [^\x00-\x{10FFFF}] \b \B ^ $ \A \z`
const LETTERS = [...'aaabbkKKsſéÉ1_@ \nλ中😀🙐𐐀\0\u{10ffff}', '\ud83d', '\ude00']

const { pattern } = fc.letrec((tie) => ({
  pattern: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(...ATOMS.split(' ')),
    fc.tuple(tie('pattern'), fc.constantFrom('', '', '|'), tie('pattern')).map((parts) => parts.join('')),
    fc
      .tuple(
        fc.constantFrom('', '?:', '?i:', '?m:', '?s:'),
        tie('pattern'),
        fc.constantFrom('', '*', '+', '?', '{2}', '{1,3}')
      )
      .map(([kind, inner, repeat]) => `(${kind}${inner})${repeat}`)
  )
}))
const text = fc.array(fc.constantFrom(...LETTERS), { maxLength: 6 }).map((letters) => letters.join(''))

// What stands before a pattern moves its states across the bytes and words of a set, or out of the tables' reach.
test.each([0, 29, 62, 240, 300])('a pattern after %i other states matches what it does in RE2', (padding) => {
  let matches = 0
  fc.assert(
    fc.property(pattern, fc.array(text, { minLength: 12, maxLength: 12 }), (source, texts) => {
      const regex = RE2JS.compile(padding === 0 ? source : `\\x01{${padding}}(?:${source})`)
      const matcher = new Matcher(compileAutomaton(regex.pattern()))
      expect(compileAutomaton(source).size - RE2JS.compile(source).programSize()).toBeLessThanOrEqual(0)
      for (const each of texts.map((tail) => '\x01'.repeat(padding) + tail)) {
        expect(matcher.test(each)).toBe(regex.test(each))
        matches += Number(regex.test(each))
      }
    }),
    { numRuns: padding === 0 ? 400 : 60, seed: padding }
  )
  expect(matches).toBeGreaterThan(100)
})

test('a long text in another script is read as a short one is', () => {
  const matcher = new Matcher(compileAutomaton(String.raw`\p{Greek}\p{Han}`))
  const long = 'λж中'.repeat(10_000)
  expect([long, `${long}λ中`, 'λ中', 'λж'].map((each) => matcher.test(each))).toEqual([
    false,
    true,
    true,
    false
  ])
})
