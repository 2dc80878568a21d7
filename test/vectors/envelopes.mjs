import { encode } from '@ipld/dag-cbor'
import { CID } from 'multiformats/cid'
import { identity } from 'multiformats/hashes/identity'
import {
  blockOf,
  envelope,
  join,
  merge,
  payloadOf,
  provider,
  requester,
  stranger,
  TAG,
  task,
  TIME,
  TRACE,
  wrap
} from './forge.mjs'

const { advert, intent, offer, start, receipt, input } = task()
const fields = { type: 'Intent', expiry: TIME + 30_000, body: { goal: 'text.shout', query: {}, tasks: 1 } }
const changed = (changes) => envelope(requester, merge(fields, changes))
const nested = (levels) => (levels === 0 ? 1 : [nested(levels - 1)])
const about = (type, signer, audience, body, links) =>
  envelope(signer, {
    type,
    audience: audience?.did,
    trace: TRACE,
    links: { task: start.cid, ...links },
    body
  })

/** Signs the Intent after replacing bytes in its encoding. */
function patched(before, after, changes) {
  const hex = Buffer.from(encode(payloadOf(requester, merge(fields, changes)))).toString('hex')
  if (!hex.includes(before)) throw new Error(`${before} is not in the payload`)
  const signed = Buffer.from(hex.replace(before, after), 'hex')
  return wrap(requester.sign(join(TAG, signed)), signed)
}

const signed = encode(payloadOf(requester, fields))
const inline = CID.createV1(0x71, identity.digest(Buffer.alloc(32)))
const question = about('TaskProgress', provider, requester, { question: input.cid })
const toProvider = { receiver: provider.did, now: TIME }
const toRequester = { receiver: requester.did, now: TIME }

const valid = [
  ['an advert', advert],
  ['an Intent', intent],
  [
    'a Discover',
    envelope(requester, {
      type: 'Discover',
      expiry: TIME + 30_000,
      body: { query: { input: { type: 'text/plain' } } }
    })
  ],
  ['an Offer', offer, toRequester],
  [
    'a counter',
    envelope(requester, {
      type: 'Negotiate',
      audience: provider.did,
      expiry: TIME + 30_000,
      links: { offer: offer.cid },
      body: { action: 'counter', price: { amount: '2', unit: 'credit' } }
    })
  ],
  ['a TaskStart', start],
  ['a question', question, toRequester],
  ['a reply', about('TaskReply', requester, provider, { input: input.cid }, { question: question.cid })],
  ['a TaskCancel', about('TaskCancel', requester, provider, {})],
  ['a Receipt', receipt, toRequester],
  ['a Receipt never goes stale', receipt, { ...toRequester, now: TIME + 10 * 365 * 86_400_000 }],
  ['a Refusal', about('Refusal', provider, requester, { code: 'OVERLOADED', retryAfter: 100 }), toRequester],
  ['an unknown outcome', about('OutcomeUnknown', requester, undefined, { code: 'CONNECTION_LOST' })],
  ['unknown fields are ignored', changed({ colour: 'red', body: { hints: [1, 2] } })],
  ['a CID of any kind in an unknown field', changed({ extra: [CID.createV0(input.cid.multihash), inline] })],
  [
    'a link of another codec',
    changed({ body: { query: { capability: CID.createV1(0x70, input.cid.multihash) } } })
  ],
  ['a whole float past 2^53 - 1', changed({ extra: 2 ** 53 })],
  ['text that starts with a byte order mark', changed({ extra: '\ufeffa' })],
  ['lengths count code points', changed({ body: { goal: '😀'.repeat(200) } })],
  ['64 levels, counting the outer list', changed({ extra: nested(62) })],
  ['expired, but within the clock skew', changed(), { now: TIME + 90_000 }],
  ['ahead, but within the clock skew', changed(), { now: TIME - 60_000 }]
]

const invalid = [
  [
    'BAD_SIGNATURE',
    'signed by another key than its sender',
    envelope(stranger, { ...fields, sender: requester.did })
  ],
  [
    'BAD_SIGNATURE',
    'a sender of the right form that holds no Ed25519 key',
    changed({ sender: `did:key:z6Mk${'z'.repeat(44)}` })
  ],
  ['BAD_SIGNATURE', 'signed without the domain tag', wrap(requester.sign(signed), signed)],
  [
    'BAD_SIGNATURE',
    'changed after signing',
    wrap(requester.sign(join(TAG, signed)), encode(payloadOf(requester, { ...fields, time: TIME + 1 })))
  ],
  ['MALFORMED', 'no bytes', blockOf(Buffer.alloc(0))],
  ['MALFORMED', 'cut short', blockOf(intent.bytes.subarray(0, -1))],
  ['MALFORMED', 'a byte after the end', blockOf(join(intent.bytes, [0]))],
  ['MALFORMED', 'a 63-byte signature', blockOf(join([0x82, 0x58, 0x3f], Buffer.alloc(63), signed))],
  ['MALFORMED', 'a third item in the outer list', blockOf(join([0x83], intent.bytes.subarray(1), [0]))],
  ['MALFORMED', 'map keys out of order', patched('616101616202', '616202616101', { extra: { a: 1, b: 2 } })],
  ['MALFORMED', 'a map key twice', patched('616101616202', '616101616102', { extra: { a: 1, b: 2 } })],
  ['MALFORMED', 'an integer in more bytes than it needs', patched('616101', '61611801', { extra: { a: 1 } })],
  [
    'MALFORMED',
    'a whole number as a float',
    patched('616101', '6161fb3ff0000000000000', { extra: { a: 1 } })
  ],
  ['MALFORMED', 'a 32-bit float', patched('616101', '6161fa3fc00000', { extra: { a: 1 } })],
  ['MALFORMED', 'an integer past 2^53 - 1', patched('616101', '61611b0020000000000000', { extra: { a: 1 } })],
  ['MALFORMED', 'undefined', patched('616101', '6161f7', { extra: { a: 1 } })],
  ['MALFORMED', 'text that is not UTF-8', patched('616101', '616161ff', { extra: { a: 1 } })],
  ['MALFORMED', 'minus zero', patched('616101', '6161fb8000000000000000', { extra: { a: 1 } })],
  ['MALFORMED', 'not a number', patched('616101', '6161fb7ff8000000000000', { extra: { a: 1 } })],
  ['MALFORMED', 'an indefinite length', patched('616101', '61619fff', { extra: { a: 1 } })],
  ['MALFORMED', 'a tag other than 42', patched('616101', '6161c101', { extra: { a: 1 } })],
  ['MALFORMED', 'tag 42 on what is no CID', patched('616101', '6161d82a420001', { extra: { a: 1 } })],
  ['MALFORMED', 'a map key that is not text', patched('616101', '416101', { extra: { a: 1 } })],
  ['MALFORMED', 'a surrogate in text', patched('616101', '616163eda080', { extra: { a: 1 } })],
  [
    'MALFORMED',
    'one value under "/" and "bytes"',
    patched('612f02', '612f01', { extra: { '/': 2, bytes: 1 } })
  ],
  [
    'MALFORMED',
    'a map in the place of a link',
    changed({ body: { query: { capability: { '/': `${input.cid}` } } } })
  ],
  ['MALFORMED', 'a link in the place of a map', about('TaskCancel', requester, provider, input.cid)],
  ['MALFORMED', 'bytes in the place of a map', changed({ body: { query: Buffer.alloc(0) } })],
  ['MALFORMED', 'true in the place of a number', changed({ body: { tasks: true } })],
  ['MALFORMED', 'a newline after text that must match a pattern', changed({ overlay: 'main\n' })],
  ['MALFORMED', 'a short nonce', changed({ nonce: Buffer.alloc(8) })],
  ['MALFORMED', 'a sender that is not a did:key', changed({ sender: 'did:agent:B' })],
  ['MALFORMED', 'a field of the wrong type', changed({ body: { tasks: '1' } })],
  ['MALFORMED', 'no expiry on a type that needs one', changed({ expiry: undefined })],
  ['MALFORMED', 'a lifetime of more than an hour', changed({ expiry: TIME + 3_600_001 })],
  [
    'MALFORMED',
    'a price with a needless zero',
    changed({ body: { query: { maxPrice: { amount: '1.50', unit: 'credit' } } } })
  ],
  ['MALFORMED', 'a link that is not SHA-256', changed({ body: { query: { capability: inline } } })],
  ['MALFORMED', 'a trace id of zeros', task({ start: { trace: '0'.repeat(32) } }).start],
  ['TOO_DEEP', '65 levels', changed({ extra: nested(63) })],
  ['TOO_LARGE', 'more than 64 KiB', changed({ extra: Buffer.alloc(65_536) })],
  ['UNSUPPORTED', 'a later version', changed({ version: 2 })],
  ['UNSUPPORTED', 'an unknown type', changed({ type: 'Haggle' })],
  ['UNSUPPORTED', 'an unknown required feature', changed({ requires: ['sealed-bids'] })],
  ['WRONG_OVERLAY', 'of another overlay', changed({ overlay: 'other' })],
  ['WRONG_PARTY', 'addressed to someone else', changed({ audience: stranger.did })],
  ['EXPIRED', 'expired by more than the clock skew', changed(), { now: TIME + 90_001 }],
  ['CLOCK_SKEW', 'ahead by more than the clock skew', changed(), { now: TIME - 60_001 }]
]

const vector = (reason, { bytes }, setting) => ({
  reason,
  overlay: 'main',
  ...toProvider,
  ...setting,
  envelope: Buffer.from(bytes).toString('base64')
})

export const envelopes = {
  valid: valid.map(([reason, sealed, setting]) => ({
    cid: sealed.cid.toString(),
    ...vector(reason, sealed, setting)
  })),
  invalid: invalid.map(([code, ...rest]) => ({ code, ...vector(...rest) }))
}
