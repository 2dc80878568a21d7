// The slowest rules that we know for each price of protocols/cel.md, with the data that makes them so.
import { times } from './dense-json.mjs'

let seed = 1
const below = (bound) => (seed = (seed * 48_271) % 2_147_483_647) % bound
const drawn = (letters, length) => times(length, () => letters[below(letters.length)]).join('')
const text =
  (letters, length = 1_000_000) =>
  () =>
    drawn([...letters], length)
const points = (first, count) => times(count, (index) => String.fromCodePoint(first + index))
const numbers = () => times(200_000, (index) => index + below(1000) / 7)
const keyed = (count, prefix) =>
  Object.fromEntries(times(count, () => [prefix + below(2 ** 30).toString(36), 0]))

const each = (test) => [`output.all(x, ${times(16, () => test).join(' && ')})`, numbers]
const whole = (test, make) => [`[${times(16, () => 0)}].all(x, ${test})`, make]
const absent = (pattern, make) => whole(`!output.matches(r'${pattern}')`, make)
const compiled = (pattern, sample = '') => each(`!"${sample}".matches(r'${pattern}' + string(x))`)

export const COSTLY_RULES = {
  'a pattern of 7 parts': absent('a[ab]{4}[cd]', text('ab')),
  'a pattern of 31 parts': absent('a[ab]{28}\\B[cd]', text('ab')),
  'a pattern of 63 parts': absent('a[ab]{60}\\B[cd]', text('ab')),
  'a pattern of 127 parts': absent('a[ab]{124}\\B[cd]', text('ab')),
  'a pattern of 255 parts': absent('(?m)a[^c]{251}\\B$[cd]', text('ab \n')),
  'a pattern of 600 parts': absent('a[ab]{598}[cd]', text('aaaaaaaaab', 6000)),
  'a pattern of 2,000 parts': absent('(?:a{0,2}b{0,2}){400}[cd]', text('ab', 1500)),
  'a pattern of Unicode classes': absent('\\p{Lu}\\pL{3}\\pN[cd]', text(points(0x10000, 60_000))),
  'patterns on short texts': each('!"a".matches(r"(?m)(?:a?){60}\\b$[cd]")'),
  'compiling small patterns': compiled('[^\\x{ffff}]'),
  'compiling repeats': compiled('(?m)(?:.{0,2}){80}\\b^$', 'aa  \\n\\na\\n '),
  'compiling tables': compiled('(?m)(?:a?(?:\\b|^)){80}$x', 'aa  \\n\\na\\n '),
  'compiling large repeats': compiled('^(?:a{0,2}b{0,2}){400}'),
  'compiling classes': compiled('(?i)^[\\pL\\pN]{200}'),
  'compiling one class': compiled('(?i)\\pL'),
  'compiling ranges': compiled('(?i)[B-\\x{1e942}]'),
  'compiling narrow ranges': compiled(`(?i)${'[B-\u07ff]'.repeat(16)}`),
  loops: ['output.all(a, output.all(b, true))', numbers],
  comparisons: each('now >= now'),
  arithmetic: each('7 * 9223372036854775 / 3 % 11 != -1'),
  'arithmetic on times': each('now - (now - now) == now'),
  faults: each('(x.absent || true)'),
  'operands that do not fit': each('(x + now == x || true)'),
  lists: each('[x, x, x] != []'),
  maps: each('{string(x): x} != {}'),
  'numbers as text': each('string(x) != ""'),
  'the text of numbers': whole('text(output) != ""', numbers),
  'equality of lists': whole('output == output', numbers),
  'the keys of a large map': ['size(output) > 0', () => keyed(200_000, '')],
  'long keys': ['size(output) > 0', () => keyed(4000, 'k'.repeat(1000))],
  'the keys of small maps': whole('output == output', () => times(20_000, () => keyed(8, ''))),
  'looking up a long key': whole('!(output + "a" in {"a": 1})', text('ab')),
  size: whole('size(output) > 0', text('a😀')),
  positions: whole('output.substring(999999, 1000000) != ""', text('a😀')),
  searches: whole('!output.contains("aaaaac")', text('ab')),
  'searches from the end': whole('output.lastIndexOf("aaaaaaaaaaaaaac") < 0', text('aaaaaaab')),
  'searches in wide text': whole('!output.contains("a")', text('\u6161\u6162')),
  'equality of bytes': whole('output == output', () => new Uint8Array(4_000_000)),
  split: whole('output.split("") != []', text('é中')),
  replace: whole('output.replace("a", "") != ""', text('ab')),
  case: whole('output.upperAscii() != ""', text('a中')),
  'case of short texts': each('"a".upperAscii() != ""'),
  trim: each('" a".trim() != ""'),
  quote: whole('strings.quote(output) != ""', () => '\n"'.repeat(100_000)),
  'quoting short texts': each('strings.quote("") != ""'),
  format: each('"%.9f".format([x]) != ""'),
  bytes: each('string(bytes("a") + b"a") != ""'),
  'bytes that are not UTF-8': each('(string(b"\\xff") == "" || true)'),
  'decoding bytes': whole('text(output) != ""', () => Uint8Array.from(times(4_000_000, () => below(256)))),
  'reading times': each('timestamp("2026-01-01T00:00:00.5+01:00") != now'),
  'reading durations': each(`duration("${'1ns'.repeat(42)}") != now - now`),
  'times that cannot be read': each('(timestamp(string(x)) == now || true)'),
  'writing times': each('string(now) != ""'),
  calendars: each('now.getDayOfYear() >= 0'),
  'time zones': each('now.getHours("Asia/Tokyo") >= 0'),
  accents: ['output != "é"', text(['e\u0301', 'a'])],
  'piles of accents': [
    'output != "é"',
    () => `a${'\u0301'.repeat(15)}${'\u0316'.repeat(15)}`.repeat(130_000)
  ],
  'accents in keys': ['output != "é"', () => keyed(200_000, 'e\u0301')]
}
