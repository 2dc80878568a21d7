// Builds envelopes, checkpoints and evidence files from the wire spec alone. It imports nothing from
// src/, so the vectors are a second opinion on it, and it signs whatever it is given, sound or not.
import { createHash } from 'node:crypto'
import { encode } from '@ipld/dag-cbor'
import { ed25519 } from '@noble/curves/ed25519.js'
import { varint } from 'multiformats'
import { base58btc } from 'multiformats/bases/base58'
import { CID } from 'multiformats/cid'
import { create } from 'multiformats/hashes/digest'

export const TIME = Date.UTC(2026, 0, 1)
export const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736'
export const TAG = Buffer.from('pervasive.link/envelope/1\0')

export const join = (...pieces) => Buffer.concat(pieces.map((piece) => Buffer.from(piece)))
export const sha256 = (...pieces) =>
  createHash('sha256')
    .update(join(...pieces))
    .digest()
export const didOf = (publicKey) => `did:key:${base58btc.encode(join([0xed, 0x01], publicKey))}`

export function party(name) {
  const seed = sha256(name)
  const publicKey = ed25519.getPublicKey(seed)
  return { seed, publicKey, did: didOf(publicKey), sign: (message) => ed25519.sign(message, seed) }
}

export const [requester, provider, subcontractor, stranger] = [
  'requester',
  'provider',
  'subcontractor',
  'stranger'
].map(party)

export const blockOf = (bytes) => ({ cid: CID.createV1(0x71, create(0x12, sha256(bytes))), bytes })
export const block = (value) => blockOf(encode(value))

/** `changes` over `base`, map by map. A change to `undefined` removes the field. */
export function merge(base, changes = {}) {
  const isMap = (value) => value?.constructor === Object
  const merged = { ...base }
  for (const [key, value] of Object.entries(changes)) {
    if (value === undefined) delete merged[key]
    else merged[key] = isMap(value) ? merge(isMap(base[key]) ? base[key] : {}, value) : value
  }
  return merged
}

export const wrap = (signature, signed) => blockOf(join([0x82, 0x58, 0x40], signature, signed))

export function payloadOf(signer, fields) {
  return merge(
    {
      version: 1,
      sender: signer.did,
      overlay: 'main',
      time: TIME,
      nonce: sha256(fields.type).subarray(0, 16)
    },
    fields
  )
}

export function envelope(signer, fields) {
  const signed = encode(payloadOf(signer, fields))
  return wrap(signer.sign(join(TAG, signed)), signed)
}

export const text = (value, previous) =>
  block(
    merge(
      { salt: sha256(value).subarray(0, 16), content: { type: 'text/plain', data: Buffer.from(value) } },
      { previous }
    )
  )

export const contract = {
  schema: 'pl.schema/Capability.v1',
  name: 'text.shout',
  version: '1.0.0',
  description: '',
  io: { input: [{ type: 'text/plain' }], output: [{ type: 'text/plain' }] },
  policy_requirements: [],
  idempotent: true
}

/** The envelopes of one task. `changes` has fields to change, and a `by` to sign, for each of them. */
export function task(changes = {}, [from, to] = [requester, provider]) {
  const seal = (name, signer, fields) => {
    const { by = signer, ...changed } = changes[name] ?? {}
    return envelope(by, merge(fields, changed))
  }
  const price = { amount: '2.5', unit: 'credit' }
  const capability = block(contract).cid
  const [input, output] = [text('hello'), text('HELLO')]
  const advert = seal('advert', to, {
    type: 'AdvertiseCapability',
    expiry: TIME + 600_000,
    body: { capability: contract, sequence: TIME, addresses: [], price, tags: [], features: [] }
  })
  const intent = seal('intent', from, {
    type: 'Intent',
    expiry: TIME + 30_000,
    body: { goal: 'text.shout', query: { name: 'text.shout' }, tasks: 10 }
  })
  const offer = seal('offer', to, {
    type: 'Offer',
    audience: from.did,
    expiry: TIME + 600_000,
    links: { intent: intent.cid, advert: advert.cid },
    body: { capability, price, features: [], tasks: 10, inputSize: 1024 }
  })
  const start = seal('start', from, {
    type: 'TaskStart',
    audience: to.did,
    trace: TRACE,
    expiry: TIME + 30_000,
    links: { offer: offer.cid },
    body: { ordinal: 0, input: input.cid, deadline: TIME + 300_000 }
  })
  const receipt = seal('receipt', to, {
    type: 'TaskDone',
    audience: from.did,
    trace: TRACE,
    links: { task: start.cid, offer: offer.cid },
    body: {
      status: 'completed',
      capability,
      price,
      input: input.cid,
      output: output.cid,
      started: TIME,
      ended: TIME + 5,
      metrics: { inputSize: 5, outputSize: 5 }
    }
  })
  return {
    advert,
    intent,
    offer,
    start,
    receipt,
    capability,
    input,
    output,
    envelopes: [advert, intent, offer, start, receipt]
  }
}

/** RFC 6962, section 2.1, as it is written there. */
export function treeHash(leaves) {
  if (leaves.length === 0) return sha256()
  if (leaves.length === 1) return sha256([0], leaves[0])
  const split = 2 ** Math.ceil(Math.log2(leaves.length) - 1)
  return sha256([1], treeHash(leaves.slice(0, split)), treeHash(leaves.slice(split)))
}

export const rootOf = (blocks) => treeHash(blocks.map(({ cid }) => cid.bytes))

export function signatureLine(signer, note) {
  const keyId = sha256(`${signer.did}\n`, [1], signer.publicKey).subarray(0, 4)
  return `— ${signer.did} ${join(keyId, signer.sign(Buffer.from(note))).toString('base64')}\n`
}

export function cosignatureLine(witness, note, seconds = TIME / 1000) {
  const keyId = sha256(`${witness.did}\n`, [4], witness.publicKey).subarray(0, 4)
  const time = Buffer.from(seconds.toString(16).padStart(16, '0'), 'hex')
  const signature = witness.sign(Buffer.from(`cosignature/v1\ntime ${seconds}\n${note}`))
  return `— ${witness.did} ${join(keyId, time, signature).toString('base64')}\n`
}

export const checkpointText = (keeper, blocks) =>
  `${keeper.did}/0123456789abcdef\n${blocks.length}\n${rootOf(blocks).toString('base64')}\n`

export function checkpoint(keeper, blocks, signer = keeper) {
  const note = checkpointText(keeper, blocks)
  return `${note}\n${signatureLine(signer, note)}`
}

export function car(root, blocks) {
  const section = (...pieces) => {
    const body = join(...pieces)
    return join(varint.encodeTo(body.length, new Uint8Array(varint.encodingLength(body.length))), body)
  }
  return join(
    section(encode({ version: 1, roots: [root.cid] })),
    ...[root, ...blocks].map(({ cid, bytes }) => section(cid.bytes, bytes))
  )
}

/** `listed` is what the signed root says that the file holds. */
export function evidence(blocks, changes = {}, listed = blocks) {
  const fields = {
    type: 'Evidence',
    trace: TRACE,
    body: { scope: 'trace', blocks: listed.length, digest: rootOf(listed) }
  }
  return car(envelope(requester, merge(fields, changes)), blocks)
}
