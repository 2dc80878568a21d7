import * as dagCbor from '@ipld/dag-cbor'
import fc from 'fast-check'
import { base58btc } from 'multiformats/bases/base58'
import { CID } from 'multiformats/cid'
import { create as digestOf } from 'multiformats/hashes/digest'
import { expect, test } from 'vitest'
import { blockOf, decodeCanonical, encode, parseCid } from '../../src/objects/block.js'
import { readPlain } from '../../src/objects/plain-reader.js'
import { writePlain } from '../../src/objects/plain-writer.js'

// The library is the judge: the quick paths may pass a value over, but must never differ from it.

const RUNS = { seed: 1, numRuns: 300 }
const EDGES = [0, 23, 24, 255, 256, 65_535, 65_536, 2 ** 32 - 1, 2 ** 32, Number.MAX_SAFE_INTEGER]
const hex = (bytes) => Buffer.from(bytes).toString('hex')
const links = (codecs, hashes) =>
  fc
    .tuple(
      fc.constantFrom(...codecs),
      fc.constantFrom(...hashes),
      fc.uint8Array({ minLength: 32, maxLength: 32 })
    )
    .map(([codec, hash, digest]) => CID.createV1(codec, digestOf(hash, digest)))

const values = (key, ...leaves) =>
  fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3, depthIdentifier: 'value' },
      fc.oneof(...leaves),
      fc.array(tie('value'), { maxLength: 4 }),
      fc.dictionary(key, tie('value'), { maxKeys: 6, noNullPrototype: true })
    )
  })).value

const PLAIN_LEAVES = [
  fc.constantFrom(null, true, false, ...EDGES),
  fc.maxSafeNat(),
  fc.string({ unit: 'binary-ascii', maxLength: 80, size: 'max' }),
  fc.uint8Array({ maxLength: 80, size: 'max' }),
  links([0x71, 0x55], [0x12])
]
const plain = values(fc.stringMatching(/^[a-c0-2]{0,3}$/), ...PLAIN_LEAVES)
const anything = values(
  fc.constantFrom('a', 'b', 'é', 'zz', '10', '9', '/', 'bytes', '__proto__', 'constructor', 'asCID'),
  ...PLAIN_LEAVES,
  fc.constantFrom(
    -0,
    -1,
    0.5,
    2 ** 53,
    NaN,
    'é',
    '\ud800',
    7n,
    new Date(0),
    new Uint16Array(2),
    Buffer.of(1)
  ),
  links([0x71, 0x0129], [0x12, 0x1e])
)

function agreesWithLibrary(bytes) {
  const value = readPlain(bytes)
  if (value === undefined) return
  expect(value).toEqual(dagCbor.decode(bytes))
  expect(hex(dagCbor.encode(value))).toBe(hex(bytes))
}

test('plain values are written and read as the library does it', () => {
  fc.assert(
    fc.property(plain, (value) => {
      const bytes = dagCbor.encode(value)
      expect(hex(writePlain(value))).toBe(hex(bytes))
      expect(readPlain(bytes)).toEqual(value)
    }),
    RUNS
  )
})

test('any other value is passed over, or written the same', () => {
  fc.assert(
    fc.property(anything, (value) => {
      const bytes = writePlain(value)
      if (bytes === undefined) return
      expect(hex(bytes)).toBe(hex(dagCbor.encode(value)))
      agreesWithLibrary(bytes)
    }),
    RUNS
  )
})

test('whatever byte of a message is changed or dropped, only canonical bytes are read', () => {
  const link = blockOf(Uint8Array.of(1)).cid
  const bytes = encode({ a: [0, 24, 256, 65_536, 2 ** 32], b: link, c: 'x', '.': null, dd: Uint8Array.of(7) })
  for (let at = 0; at <= bytes.length; at++) {
    agreesWithLibrary(bytes.subarray(0, at))
    const [before, after] = [bytes.subarray(0, at), bytes.subarray(at + 1)]
    agreesWithLibrary(Uint8Array.of(...before, ...after))
    for (let byte = 0; byte < 256; byte++) {
      const changed = Uint8Array.of(...before, byte, ...after)
      const value = readPlain(changed)
      // An `expect` for each would take seconds.
      if (value !== undefined && hex(dagCbor.encode(value)) !== hex(changed)) expect.fail(hex(changed))
    }
  }
})

test.each([
  ['a number in too many bytes', '1817'],
  ['2^53', '1b0020000000000000'],
  ['keys out of order', 'a2616201616101'],
  ['a key twice', 'a2616101616101'],
  ['a key that is no text', 'a10101'],
  ['undefined', 'f7'],
  ['an indefinite length', '9fff'],
  ['a length past the end', '9affffffff'],
  ['bytes after the value', '0101'],
  ['text that is not UTF-8', '61ff'],
  ['a map that passes for a link', 'a2612f0165627974657301']
])('%s is refused', (_what, text) => {
  expect(() => decodeCanonical(Buffer.from(text, 'hex'), 'It', 100)).toThrow(/^It is not/)
})

test('what is too long, deep or wide for the quick path comes out right all the same', () => {
  const deep = Array.from({ length: 40 }).reduce((inner) => [inner], 1)
  const wide = Object.fromEntries(Array.from({ length: 50 }, (_, index) => [`k${index}`, index]))
  const long = Array.from({ length: 24 }, (_, short) => ['x'.repeat(32_750 + short), 2 ** 40])
  for (const value of [deep, wide, ...long, JSON.parse('{"__proto__":1}')]) {
    expect(hex(encode(value))).toBe(hex(dagCbor.encode(value)))
    expect(hex(encode(decodeCanonical(encode(value), 'It', Infinity)))).toBe(hex(encode(value)))
  }
})

test('a getter that encodes does not disturb the encoding that reads it', () => {
  const value = {
    a: 'first',
    get b() {
      return encode('something else').length
    }
  }
  expect(dagCbor.decode(encode(value))).toEqual({ a: 'first', b: 15 })
})

test('bytes that are read are copies with a buffer of their own', () => {
  const source = Buffer.from(encode([new Uint8Array(8).fill(1), new Uint8Array(100).fill(1)]))
  const copies = readPlain(source)
  source.fill(0)
  expect(copies.map((copy) => new Uint8Array(copy.buffer))).toEqual([
    new Uint8Array(8).fill(1),
    new Uint8Array(100).fill(1)
  ])
})

test("a link that is read has the library's text", () => {
  fc.assert(
    fc.property(links([0x71, 0x55], [0x12]), (cid) => String(readPlain(encode(cid))) === String(cid)),
    RUNS
  )
})

test("a block's link is the library's CID, in every base", () => {
  const { cid } = blockOf(new Uint8Array(), 0x55)
  const text = 'bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku'
  const parsed = CID.parse(text)
  expect([String(cid), cid.toJSON(), cid.equals(parsed), parsed.equals(cid)]).toEqual([
    text,
    { '/': text },
    true,
    true
  ])
  expect(parseCid(cid.toString(base58btc))).toEqual(parsed)
})
