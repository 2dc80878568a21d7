// Seeded changes to bytes, to decoded data and to text.
import { createHash } from 'node:crypto'
import { CID } from 'multiformats/cid'
import { block } from '../vectors/forge.mjs'

/** The same name gives the same draws, so a case can be run again alone. */
export function dice(name) {
  let draws = 0
  const below = (bound) => createHash('sha256').update(`${name}/${draws++}`).digest().readUInt32BE() % bound
  return { below, pick: (items) => items[below(items.length)], oneIn: (odds) => below(odds) === 0 }
}

/** CBOR heads: huge lengths, indefinite items, tags, floats and the break. */
const HEADS = [0x00, 0x1b, 0x3b, 0x5a, 0x5f, 0x7b, 0x81, 0x9a, 0x9f, 0xbb, 0xbf, 0xd8, 0xf7, 0xf9, 0xfb, 0xff]

/** Never gives back the same bytes. */
export function mutatedBytes(original, { below, pick }) {
  const at = below(original.length)
  const [head, tail] = [original.subarray(0, at), original.subarray(at)]
  const pieces = pick([
    () => [head, [tail[0] ^ (1 << below(8))], tail.subarray(1)],
    () => [head, [tail[0] ^ (1 + below(255))], tail.subarray(1)],
    () => [head, [pick(HEADS.filter((byte) => byte !== tail[0]))], tail.subarray(1)],
    () => [head, Buffer.alloc(pick([1, 9, 100, 20_000]), pick(HEADS)), tail],
    () => [head, tail.subarray(1 + below(40))],
    () => [head, original.subarray(below(original.length)).subarray(0, 1 + below(80)), tail],
    () => [head],
    () => [original, [below(256)]]
  ])()
  return Buffer.concat(pieces.map((piece) => Buffer.from(piece)))
}

const isMap = (value) => value?.constructor === Object
const nested = (depth) => (depth === 0 ? 0 : [nested(depth - 1)])

const NUMBERS = [
  0,
  1,
  -1,
  0.5,
  255,
  2 ** 31,
  2 ** 32,
  8.64e15 + 1,
  2 ** 53 - 1,
  2n ** 63n,
  -(2 ** 53 - 1),
  1e300
]
const KEYS = ['__proto__', 'constructor', 'toString', 'length', 'then', 'cid', 'bytes', 'toJSON', '/', '']
const TEXTS = [...KEYS, '\0', '\n', '\u001b[2J', '\ufeffx', '😀', '-1', '1e999', '0.0000000000000000001']
const ODD = [null, true, false, [], {}, [[]], [null], new Uint8Array(), new Uint8Array(32), block(0).cid]

/** Every value inside `value`, with its path. */
export function placesIn(value, path = []) {
  const members = isMap(value) || Array.isArray(value) ? Object.entries(value) : []
  return [{ path, value }, ...members.flatMap(([key, member]) => placesIn(member, [...path, key]))]
}

/** `undefined` removes what is there. */
function replaced(value, [key, ...rest], to) {
  if (key === undefined) return to ?? null
  const entries = Object.entries(value)
    .map(([name, member]) => [
      name,
      name !== key ? member : rest.length > 0 ? replaced(member, rest, to) : to
    ])
    .filter(([, member]) => member !== undefined)
  return Array.isArray(value) ? entries.map(([, member]) => member) : Object.fromEntries(entries)
}

const kindOf = (value) => (value instanceof CID ? 'link' : Array.isArray(value) ? 'list' : typeof value)

/** Changes one place. `donors` are places of sound data: a value from there often passes the schema. */
export function mutatedValue(root, donors, { below, pick, oneIn }) {
  const { path, value } = pick(placesIn(root))
  const donated = (fits) => pick([{ value }, ...donors.filter(fits)]).value
  function near() {
    if (typeof value === 'number') return oneIn(2) ? value + pick([1, -1, 1000, -3_600_000]) : pick(NUMBERS)
    if (typeof value === 'string')
      return pick([value + pick(TEXTS), value.slice(1), value.toUpperCase(), value.repeat(300), pick(TEXTS)])
    if (Array.isArray(value)) return pick([[...value, ...value], value.toReversed(), value.slice(1)])
    if (!isMap(value)) return typeof value === 'boolean' ? !value : pick(ODD)
    const kin = donors.filter((each) => each.path.length > 0 && each.path.at(-2) === path.at(-1))
    const field = kin.length === 0 || oneIn(3) ? { path: [pick(KEYS)], value: pick(ODD) } : pick(kin)
    return { ...value, [field.path.at(-1)]: field.value }
  }
  const to = pick([
    near,
    near,
    near,
    () => donated((each) => each.path.at(-1) === path.at(-1)),
    () => donated((each) => kindOf(each.value) === kindOf(value)),
    () => undefined,
    () => pick([...ODD, ...NUMBERS, ...TEXTS, nested(55 + below(20))])
  ])()
  return replaced(root, path, to)
}

const SIGNS = [
  ...'[]{}()"\'`:,.-*&!|>#%@?=<\\/$ \t\n\r\0\ufeff\u2028\u0301\ud800',
  ...'&a |*a|<<: *a|!!binary |!!set |---\n|? |: |- |[*]|${|.inf|~|0x'.split('|'),
  ...KEYS,
  ...NUMBERS.map(String)
]

/** Changes a few signs, words or lines. `donors` are sound texts of the same language. */
export function mutatedText(original, donors, { below, pick, oneIn }) {
  const unit = pick([/(?<=\n)/, /\b/, /\b/, ''])
  const pieces = original.split(unit)
  const donated = () => pick(pick(donors).split(unit))
  const put = pick([
    () => '',
    donated,
    donated,
    () => pick(SIGNS),
    () => (oneIn(2) ? pick(SIGNS) : donated()).repeat(pick([2, 50, 3000]))
  ])()
  const text = pieces.toSpliced(below(pieces.length), below(2), put).join('')
  return text !== '' && oneIn(3) ? mutatedText(text, donors, { below, pick, oneIn }) : text
}
