// Files that differ from a sound one in one field, and are then signed and linked again. Unlike a
// flipped byte, such a change gets past the hashes and signatures to the rules behind them.
import { CarBufferReader } from '@ipld/car/buffer-reader'
import { decode, encode } from '@ipld/dag-cbor'
import { CID } from 'multiformats/cid'
import * as forge from '../../vectors/forge.mjs'

const PARTIES = [forge.requester, forge.provider, forge.subcontractor, forge.stranger]
const WORDS = [
  ['completed', 'failed', 'cancelled'],
  ['pass', 'deny', 'observed'],
  ['pre', 'run', 'post'],
  ['enforce', 'observe'],
  ['counter', 'walk'],
  ['trace', 'log', 'extract'],
  ['agent', 'capability', 'task', 'jurisdiction'],
  PARTIES.map(({ did }) => did)
]
const HEADER = { audience: forge.stranger.did, trace: forge.TRACE, expiry: 0, requires: [], links: 1 }

const isMap = (value) => value?.constructor === Object

/** What might stand in a value's place. `undefined` removes it. */
function replacements(value, cids) {
  if (value instanceof CID)
    return [...cids, CID.createV1(0x55, value.multihash), `${value}`, new Uint8Array()]
  if (value instanceof Uint8Array) return [value.subarray(1), value.toReversed(), '']
  if (typeof value === 'number') return [0, 1, value + 1, value - 1, value + 0.5, 2 ** 53 - 1, 2 ** 60, true]
  if (typeof value === 'boolean') return [!value, 1]
  if (typeof value === 'string') {
    const others = WORDS.find((words) => words.includes(value)) ?? ['', '0', `${value.slice(0, -1)}1`]
    return [...others, `${value}\n`, ` ${value}`, `\ufeff${value}`, '😀'.repeat(200), 2]
  }
  if (Array.isArray(value)) return [[], [...value, ...value], value.toReversed(), [cids[0]], ['x'], {}]
  return [{}, { ...value, extra: 1 }, [], cids[0], new Uint8Array(1)]
}

function* changesOf(value, cids, path = []) {
  // Only the TypeScript verifier evaluates a rule, so the three would differ on a changed one.
  if (path.at(-1) === 'require') return
  if (path.length > 0) {
    for (const to of [undefined, null, ...replacements(value, cids)]) yield { path, to }
  }
  if (isMap(value) || Array.isArray(value)) {
    for (const [key, inner] of Object.entries(value)) yield* changesOf(inner, cids, [...path, key])
  }
}

function changed(value, [key, ...rest], to) {
  if (key === undefined) return to
  const copy = Object.assign(Array.isArray(value) ? [] : {}, value, { [key]: changed(value[key], rest, to) })
  if (Array.isArray(copy)) return copy.filter((item) => item !== undefined)
  return Object.fromEntries(Object.entries(copy).filter(([, item]) => item !== undefined))
}

/** Signs what has changed, and mends every link to it. */
export function rebuilt(items, altered) {
  const sources = new Map(items.map((item) => [`${item.cid}`, item]))
  const done = new Map()
  const relinked = (value) => {
    if (value instanceof CID) return sources.has(`${value}`) ? build(sources.get(`${value}`)).cid : value
    if (Array.isArray(value)) return value.map(relinked)
    return isMap(value) ? Object.fromEntries(Object.entries(value).map(([k, v]) => [k, relinked(v)])) : value
  }
  const build = (item) => {
    if (done.has(item)) return done.get(item)
    // A changed link may lead back here.
    done.set(item, item)
    const fields = relinked(item.fields)
    const isSame = item !== altered && item.encoded.equals(encode(fields))
    done.set(item, isSame ? item : sealed(item, fields))
    return done.get(item)
  }
  return items.map(build)
}

export function sealed({ signer }, fields) {
  if (signer === undefined) return forge.block(fields)
  const [signed, by] = [encode(fields), PARTIES.find(({ did }) => did === fields.sender) ?? signer]
  return forge.wrap(by.sign(forge.join(forge.TAG, signed)), signed)
}

export function opened({ cid, bytes }) {
  const value = decode(bytes)
  const fields = Array.isArray(value) ? value[1] : value
  const signer = PARTIES.find(({ did }) => did === fields.sender)
  return { cid, bytes, fields, signer, encoded: Buffer.from(encode(fields)) }
}

/** Every mutant of a vector's file, as `{ reason, build }`. */
export function* mutantsOf(file) {
  const [root, ...items] = CarBufferReader.fromBytes(new Uint8Array(file)).blocks().map(opened)
  const cids = items.map(({ cid }) => cid)
  const packed = (blocks, change = (fields) => fields) => {
    const listing = { body: { blocks: blocks.length, digest: forge.rootOf(blocks) } }
    return forge.car(sealed(root, change(forge.merge(root.fields, listing))), blocks)
  }
  const describe = ({ type = 'a block' }, { path, to }) => `${type}.${path.join('.')} = ${JSON.stringify(to)}`
  const added = (fields) =>
    Object.entries(HEADER).flatMap(([key, to]) => (key in fields ? [] : { path: [key], to }))

  for (const change of [...changesOf(root.fields, cids), ...added(root.fields)]) {
    const build = () => packed(items, (fields) => changed(fields, change.path, change.to))
    yield { reason: describe(root.fields, change), build }
  }
  for (const [index, item] of items.entries()) {
    yield {
      reason: `without ${item.fields.type ?? 'a block'}`,
      build: () => packed(items.toSpliced(index, 1))
    }
    for (const change of [...changesOf(item.fields, cids), ...added(item.fields)]) {
      const build = () => {
        const altered = { ...item, fields: changed(item.fields, change.path, change.to) }
        return packed(rebuilt(items.with(index, altered), altered))
      }
      yield { reason: describe(item.fields, change), build }
    }
  }
}
