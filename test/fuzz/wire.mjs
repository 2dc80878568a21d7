// What comes from peers and auditors: frames, envelopes, tickets, checkpoints and evidence files.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { CarBufferReader } from '@ipld/car/buffer-reader'
import { decode, encode } from '@ipld/dag-cbor'
import { base32 } from 'multiformats/bases/base32'
import { openWitnessed } from '../../dist/evidence/cosignature.js'
import { verifyEvidence } from '../../dist/evidence/index.js'
import { ed25519 } from '../../dist/identity/native-ed25519.js'
import { decodeFrame, FrameSplitter, fromFrameError, joinFrames } from '../../dist/network/frames.js'
import { decodeCanonical, encodeBlock } from '../../dist/objects/block.js'
import { MESSAGE_TYPES, openEnvelope } from '../../dist/objects/envelope.js'
import { shaped } from '../../dist/objects/shape.js'
import { planOverlay } from '../../dist/trust/overlay/genesis.js'
import { readTicket } from '../../dist/trust/overlay/ticket.js'
import { opened, rebuilt, sealed } from '../languages/checkers/mutants.mjs'
import * as forge from '../vectors/forge.mjs'
import { mutatedBytes, mutatedText, mutatedValue, placesIn } from './mutation.mjs'

const vectors = (name) =>
  JSON.parse(readFileSync(new URL(`../../protocols/vectors/${name}.json`, import.meta.url), 'utf8')).valid
const bytesOf = (base64) => new Uint8Array(Buffer.from(base64, 'base64'))

const FILES = vectors('evidence').map(({ car }) => {
  const [root, ...items] = CarBufferReader.fromBytes(bytesOf(car)).blocks().map(opened)
  return { bytes: bytesOf(car), root, items }
})
const ENVELOPES = [
  ...vectors('envelopes').map(({ envelope }) => opened(forge.blockOf(bytesOf(envelope)))),
  ...FILES.flatMap(({ items }) => items)
].filter(({ signer }) => signer !== undefined)
const DONORS = ENVELOPES.flatMap(({ fields }) => placesIn(fields))

const FRAMES = [
  { id: 1, method: 'task.start', body: { envelope: ENVELOPES[0].bytes } },
  { id: 2, body: { list: [1, 'two', forge.block(3).cid] } },
  { id: 3, error: { code: 'OVERLOADED', message: 'Busy', retryAfter: 100 } }
]

/** However the bytes are cut, the frames are the same. */
export function frames(dice) {
  const sent = FRAMES.map((frame) => encode(dice.oneIn(3) ? mutatedValue(frame, DONORS, dice) : frame))
  const bytes = dice.oneIn(2) ? mutatedBytes(joinFrames(sent), dice) : joinFrames(sent)
  const split = (longest) => {
    const [splitter, found] = [new FrameSplitter(), []]
    for (let at = 0; at < bytes.length;) {
      splitter.push(bytes.subarray(at, (at += longest ? 1 + dice.below(longest) : bytes.length)))
      for (let frame; (frame = splitter.next()) !== undefined;) found.push(Buffer.from(frame))
    }
    return found
  }
  return () => {
    const found = split()
    assert.deepEqual(split(bytes.length >> 3 || 1), found)
    for (const frame of found.map(decodeFrame)) {
      const { error } = shaped(frame?.method === undefined ? 'ReplyFrame' : 'RequestFrame', frame)
      if (error !== undefined && frame.method === undefined)
        assert.doesNotMatch(fromFrameError(error).message, /\p{Cc}/u)
    }
  }
}

/** Our own reader and writer of DAG-CBOR agree with the reference library on whatever we accept. */
export function blocks(dice) {
  const sound = encode(mutatedValue(dice.pick(ENVELOPES).fields, DONORS, dice))
  const bytes = new Uint8Array(dice.oneIn(2) ? mutatedBytes(sound, dice) : sound)
  return () => {
    const value = decodeCanonical(bytes, 'The block', Infinity)
    for (const again of [encode(decode(bytes)), encode(value), encodeBlock(value).bytes])
      assert.ok(Buffer.from(again).equals(bytes), 'It has another encoding')
  }
}

const withOldSignature = ({ bytes }, fields) => forge.wrap(bytes.subarray(3, 67), encode(fields))

export function envelopes(dice) {
  const item = dice.pick(ENVELOPES)
  const open = (bytes) => openEnvelope(bytes, MESSAGE_TYPES, ed25519.verify)
  const fields = mutatedValue(item.fields, DONORS, dice)
  if (dice.oneIn(3)) {
    const bytes = dice.oneIn(2) ? mutatedBytes(item.bytes, dice) : withOldSignature(item, fields).bytes
    return () => assert.equal(`${open(bytes).cid}`, `${item.cid}`, 'A changed envelope was accepted')
  }
  const signed = dice.oneIn(4) ? mutatedBytes(item.encoded, dice) : encode(fields)
  const { cid, bytes } = forge.wrap(item.signer.sign(forge.join(forge.TAG, signed)), signed)
  return () => {
    const envelope = open(bytes)
    assert.deepEqual([`${envelope.cid}`, envelope.sender], [`${cid}`, item.signer.did])
    assert.deepEqual(Buffer.from(encode(decode(envelope.bytes))), Buffer.from(bytes))
  }
}

const key = forge.sha256('network key')
const GENESIS = { ...decode(planOverlay('lab', {})(forge.provider.did).genesis), keyHash: forge.sha256(key) }
const TICKET = { genesis: encode(GENESIS), key, contacts: [], proof: [ENVELOPES[0].bytes] }
const ticketOf = (bytes) =>
  `pervasive1${base32.baseEncode(forge.join(bytes, forge.sha256(bytes).subarray(0, 4)))}`

export function tickets(dice) {
  const sound = ticketOf(encode(TICKET))
  if (dice.oneIn(4)) {
    const text = mutatedText(sound, [sound], dice)
    return () => assert.deepEqual(readTicket(text), readTicket(sound), 'A changed ticket was accepted')
  }
  const bytes = dice.pick([
    () => mutatedBytes(encode(TICKET), dice),
    () => encode(mutatedValue(TICKET, DONORS, dice)),
    () => encode({ ...TICKET, genesis: encode(mutatedValue(GENESIS, DONORS, dice)) })
  ])()
  return () => assert.deepEqual(Buffer.from(readTicket(ticketOf(bytes)).key), key)
}

const NOTES = vectors('checkpoints').map(({ note }) => note)
const NOTE_TEXT = forge.checkpointText(forge.provider, ENVELOPES.slice(0, 5))
const signedNote = (text) =>
  `${text}\n${forge.signatureLine(forge.provider, text)}${forge.cosignatureLine(forge.stranger, text)}`

/** A note may gain or lose others' signatures. What it says, and what a witness said, cannot change. */
export function checkpoints(dice) {
  const open = (note) => openWitnessed(note, ed25519.verify)
  if (dice.oneIn(2)) {
    const note = signedNote(mutatedText(NOTE_TEXT, NOTES, dice))
    return () => {
      const { origin, size, root } = open(note)
      assert.ok(note.startsWith(`${origin}\n${size}\n${Buffer.from(root).toString('base64')}\n`))
    }
  }
  const sound = signedNote(NOTE_TEXT)
  const note = mutatedText(sound, NOTES, dice)
  return () => {
    const [found, expected] = [open(note), open(sound)]
    if (found.witnesses.length === 0) expected.witnesses = []
    assert.deepEqual(found, expected, 'A changed checkpoint was accepted')
  }
}

/** The exporter signs for whatever the file now holds. */
function exported(root, blocks) {
  const body = { blocks: blocks.length, digest: forge.rootOf(blocks) }
  if (root.fields.body.scope === 'log') body.checkpoint = forge.checkpoint(root.signer, blocks)
  return forge.car(sealed(root, forge.merge(root.fields, { body })), blocks)
}

/** Changed by someone who has no key, or only the exporter's signature on the file as a whole. */
export function changedEvidence(dice) {
  const { bytes, root, items } = dice.pick(FILES)
  if (dice.oneIn(3)) {
    const file = mutatedBytes(bytes, dice)
    return async () => assert.ifError(await verifyEvidence(file))
  }
  const index = dice.below(items.length)
  const { signer, fields } = items[index]
  const to = mutatedValue(fields, DONORS, dice)
  const changed = signer === undefined ? forge.block(to) : withOldSignature(items[index], to)
  const file = exported(root, items.with(index, changed))
  // A proof is signed by nobody, and may have unknown fields.
  return async () =>
    assert.deepEqual(
      await verifyEvidence(file),
      await verifyEvidence(exported(root, items)),
      'Changed evidence was accepted'
    )
}

/** Changed by the parties themselves, who sign and link it all again. It may be sound. */
export function signedEvidence(dice) {
  const { root, items } = dice.pick(FILES)
  const donors = dice.oneIn(2) ? DONORS : items.flatMap(({ fields }) => placesIn(fields))
  const index = dice.below(items.length)
  const altered = { ...items[index], fields: mutatedValue(items[index].fields, donors, dice) ?? {} }
  const blocks = rebuilt(items.with(index, altered), altered)
  if (dice.oneIn(8))
    blocks.splice(dice.below(blocks.length), dice.below(2), dice.pick(dice.pick(FILES).items))
  const file = exported(root, blocks)
  return async () => {
    const report = await verifyEvidence(file)
    assert.deepEqual(JSON.parse(JSON.stringify(report)), report)
  }
}
