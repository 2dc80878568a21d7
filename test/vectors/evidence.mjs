import { CID } from 'multiformats/cid'
import * as exchanges from './exchanges.mjs'
import * as forge from './forge.mjs'
import * as payloads from './payloads.mjs'
import * as policies from './policies.mjs'

const {
  block,
  checkpoint,
  envelope,
  evidence,
  provider,
  requester,
  rootOf,
  stranger,
  subcontractor,
  task,
  text,
  TIME,
  TRACE
} = forge

const HEADER_SIZE = 59

const plain = task()
const { advert, intent, offer, start, receipt, input, output } = plain
const terms = [advert, intent, offer]
const other = text('something else').cid
const about = (type, signer, body, audience) =>
  envelope(signer, { type, audience, trace: TRACE, links: { task: start.cid }, body })
const unknown = (signer = requester) => about('OutcomeUnknown', signer, { code: 'CONNECTION_LOST' })
const refusal = (signer = provider) => about('Refusal', signer, { code: 'OVERLOADED' }, requester.did)
const of = (changes) => evidence(task(changes).envelopes)

const first = text('HEL')
const second = text('LO', first.cid)
const streamed = (chunks) => [
  ...task({ receipt: { body: { output: second.cid, chunks } } }).envelopes,
  input,
  first,
  second
]

function delegated(changes = {}, from = provider) {
  const child = task({ start: forge.merge({ links: { parent: start.cid }, body: { depth: 1 } }, changes) }, [
    from,
    subcontractor
  ])
  return { child, parent: task({ receipt: { links: { children: [child.receipt.cid] } } }) }
}
const tree = (...how) => Object.values(delegated(...how)).flatMap(({ envelopes }) => envelopes)

const proof = (changes) =>
  block({
    schema: 'pl.schema/InclusionProof.v1',
    entry: receipt.cid,
    index: 4,
    hashes: [rootOf(plain.envelopes.slice(0, 4))],
    checkpoint: checkpoint(provider, plain.envelopes),
    ...changes
  })
const log = (note, entries = plain.envelopes) =>
  evidence(entries, { trace: undefined, body: { scope: 'log', checkpoint: note } })
const cosigned = (signed = forge.checkpointText(requester, plain.envelopes), seconds = undefined) =>
  log(checkpoint(requester, plain.envelopes) + forge.cosignatureLine(stranger, signed, seconds))

const valid = [
  ['a task with its payloads', evidence([...plain.envelopes, input, output]), ['completed']],
  ['a task with its payloads withheld', of(), ['completed']],
  [
    'a failed task',
    of({
      receipt: {
        body: {
          status: 'failed',
          output: undefined,
          error: { code: 'TASK_FAILED' },
          metrics: { outputSize: 0 }
        }
      }
    }),
    ['failed']
  ],
  ['a task that is still open', evidence([...terms, start]), ['open']],
  ['a refused task', evidence([...terms, start, refusal()]), ['refused']],
  ['an unknown outcome', evidence([...terms, start, unknown()]), ['unknown']],
  [
    'a late receipt supersedes an unknown outcome',
    evidence([...terms, start, unknown(), receipt]),
    ['completed']
  ],
  ['a stream of two chunks', evidence(streamed(2)), ['completed']],
  ['a delegated task', evidence(tree()), ['completed', 'completed']],
  ["a subcontractor's view, without the parent", evidence(delegated().child.envelopes), ['completed']],
  ['a receipt with its inclusion proof', evidence([...plain.envelopes, proof()]), ['completed']],
  [
    'a task that names a false parent',
    of({ start: { links: { parent: offer.cid }, body: { depth: 1 } } }),
    ['completed']
  ],
  ['a whole log', log(checkpoint(requester, plain.envelopes)), ['completed']],
  ['a log with a cosignature', cosigned(), ['completed']],
  ['blocks stand in any order', evidence([output, ...plain.envelopes.toReversed()]), ['completed']],
  [
    'a log may lack the children of a receipt',
    log(checkpoint(requester, delegated().parent.envelopes), delegated().parent.envelopes),
    ['completed']
  ],
  ...exchanges.valid,
  ...payloads.valid,
  ...policies.valid
]

const invalid = Object.entries({
  'a block is dropped': evidence([...terms, start], {}, plain.envelopes),
  'a block is added': evidence([...plain.envelopes, input], {}, plain.envelopes),
  'blocks are moved': evidence([intent, advert, offer, start, receipt], {}, plain.envelopes),
  'a block stands twice': evidence([...plain.envelopes, receipt]),
  'a payload is not the bytes of its CID': evidence([
    ...plain.envelopes,
    { cid: output.cid, bytes: input.bytes }
  ]),
  'a payload to which nothing commits': evidence([...plain.envelopes, first]),
  'no task': evidence(terms),
  'the Offer is missing': evidence([advert, intent, start, receipt]),
  'the TaskStart is missing': evidence([...terms, receipt]),
  'the root names another trace': evidence(plain.envelopes, { trace: 'f'.repeat(32) }),
  'an envelope is of another overlay': of({ intent: { overlay: 'other' } }),
  'the advert is of another provider': of({ advert: { by: stranger } }),
  'the advert is a withdrawal': of({ advert: { body: { withdrawn: true } } }),
  'the advert holds another contract': of({ advert: { body: { capability: { name: 'text.whisper' } } } }),
  'the Intent is of another requester': of({ intent: { by: stranger } }),
  'the Intent names another contract': of({ intent: { body: { query: { capability: other } } } }),
  "the price is above the Intent's limit": of({
    intent: { body: { query: { maxPrice: { amount: '2', unit: 'credit' } } } }
  }),
  'the Offer lacks a feature that the Intent asks for': of({
    intent: { body: { query: { features: ['fast'] } } }
  }),
  'the Offer covers more tasks than the Intent asks for': of({ offer: { body: { tasks: 11 } } }),
  "the task accepts someone else's Offer": of({
    start: { by: stranger },
    receipt: { audience: stranger.did }
  }),
  'the task is addressed to another provider': of({
    start: { audience: stranger.did },
    receipt: { by: stranger }
  }),
  "the ordinal is past the Offer's tasks": of({ start: { body: { ordinal: 10 } } }),
  'the task is dated after its Offer expired': of({
    start: { time: TIME + 600_001, expiry: TIME + 630_000, body: { deadline: TIME + 900_000 } }
  }),
  'the task is dated before its Offer': of({ start: { time: TIME - 60_001 } }),
  'an ordinal is used twice': evidence([...plain.envelopes, task({ start: { time: TIME + 1 } }).start]),
  'the receipt is signed by a stranger': of({ receipt: { by: stranger } }),
  'the receipt is addressed to a stranger': of({ receipt: { audience: stranger.did } }),
  'the receipt names another Offer': of({ receipt: { links: { offer: intent.cid } } }),
  'the receipt names another contract': of({ receipt: { body: { capability: other } } }),
  'the receipt names another price': of({ receipt: { body: { price: { amount: '25' } } } }),
  'the receipt commits to another input': of({ receipt: { body: { input: other } } }),
  'the receipt gives a false size': evidence([
    ...task({ receipt: { body: { metrics: { inputSize: 999 } } } }).envelopes,
    input
  ]),
  'a completed receipt has no output': of({ receipt: { body: { output: undefined } } }),
  'a failed receipt has no error': of({ receipt: { body: { status: 'failed', output: undefined } } }),
  'the receipt ends before it starts': of({ receipt: { body: { ended: TIME - 1 } } }),
  'a task is both refused and run': evidence([...plain.envelopes, refusal()]),
  'a refusal is signed by a stranger': evidence([...terms, start, refusal(stranger)]),
  'an unknown outcome is signed by a stranger': evidence([...terms, start, unknown(stranger)]),
  'the receipt counts more chunks than its chain has': evidence(streamed(3)),
  'the receipt counts fewer chunks than its chain has': evidence(streamed(1)),
  "a child's receipt is missing": evidence(delegated().parent.envelopes),
  "a child is not requested by its parent's provider": evidence(tree({}, stranger)),
  'a child names another parent': evidence(tree({ links: { parent: other } })),
  'a child has the wrong depth': evidence(tree({ body: { depth: 2 } })),
  'a proof has the wrong index': evidence([...plain.envelopes, proof({ index: 3 })]),
  "a proof is of a stranger's log": evidence([
    ...plain.envelopes,
    proof({ checkpoint: checkpoint(stranger, plain.envelopes) })
  ]),
  'a log does not add up to its checkpoint': log(checkpoint(requester, terms)),
  "a log is under a stranger's checkpoint": log(checkpoint(stranger, plain.envelopes)),
  "an extract lacks a child's receipt": evidence(delegated().parent.envelopes, {
    trace: undefined,
    body: { scope: 'extract' }
  }),
  'a proof is of a receipt that is not in the file': evidence([...terms, start, proof()]),
  'the header names another root': forge.join(
    forge.car(input, []).subarray(0, HEADER_SIZE),
    of().subarray(HEADER_SIZE)
  ),
  'the receipt is on another trace than its task': evidence(
    task({ receipt: { trace: 'f'.repeat(32) } }).envelopes,
    { body: { scope: 'extract' } }
  ),
  'a block is named as raw': evidence([
    ...plain.envelopes,
    { ...input, cid: CID.createV1(0x55, input.cid.multihash) }
  ]),
  ...exchanges.invalid,
  ...payloads.invalid,
  ...policies.invalid
}).map(([reason, file]) => ['INVALID_EVIDENCE', reason, file])

invalid.push(
  ['BAD_SIGNATURE', 'the receipt is forged', of({ receipt: { by: stranger, sender: provider.did } })],
  ['BAD_SIGNATURE', 'a checkpoint is forged', log(checkpoint(requester, plain.envelopes, stranger))],
  ['BAD_SIGNATURE', 'a cosignature is of another text', cosigned(forge.checkpointText(requester, terms))],
  ['BAD_SIGNATURE', 'a cosignature is from the year 10000', cosigned(undefined, 253_402_300_800)],
  ...Object.entries(payloads.tooLarge).map(([reason, file]) => ['TOO_LARGE', reason, file]),
  [
    'TOO_LARGE',
    'a proof has more than 64 KiB',
    evidence([...plain.envelopes, proof({ extra: Buffer.alloc(65_536) })])
  ],
  ['UNSUPPORTED', 'the root is an Intent', forge.car(intent, [])],
  [
    'INVALID_EVIDENCE',
    'a length is not a shortest varint',
    forge.join([0x80 | (HEADER_SIZE - 1), 0], of().subarray(1))
  ],
  ['MALFORMED', 'the file is cut short', of().subarray(0, -1)],
  ['MALFORMED', 'the file is empty', Buffer.alloc(0)],
  ...Object.entries(payloads.malformed).map(([reason, file]) => ['MALFORMED', reason, file])
)

export const evidenceFiles = {
  valid: valid.map(([reason, file, statuses]) => ({ reason, statuses, car: file.toString('base64') })),
  invalid: invalid.map(([code, reason, file]) => ({ code, reason, car: file.toString('base64') }))
}

const note = checkpoint(provider, plain.envelopes)
const noteText = forge.checkpointText(provider, plain.envelopes)
const signedText = (changed) => `${changed}\n${forge.signatureLine(provider, changed)}`
const read = { size: 5, root: rootOf(plain.envelopes).toString('base64') }

export const checkpoints = {
  valid: [
    { reason: 'five entries', ...read, note },
    { reason: 'an empty log', size: 0, root: rootOf([]).toString('base64'), note: checkpoint(provider, []) },
    {
      reason: "a witness's signature is passed over",
      ...read,
      note: note + forge.signatureLine(stranger, noteText)
    },
    { reason: 'an extension line is passed over', ...read, note: signedText(`${noteText}more\n`) },
    { reason: 'the text ends at the last empty line', ...read, note: signedText(`${noteText}\nmore\n`) }
  ],
  invalid: [
    ['BAD_SIGNATURE', 'the size is changed', note.replace('\n5\n', '\n6\n')],
    ['BAD_SIGNATURE', 'only a stranger has signed', checkpoint(provider, plain.envelopes, stranger)],
    ['MALFORMED', 'the size has a leading zero', signedText(noteText.replace('\n5\n', '\n05\n'))],
    [
      'BAD_SIGNATURE',
      "one of the origin's two signatures is false",
      note + forge.signatureLine(provider, 'other\n')
    ],
    ['MALFORMED', 'the size has 16 digits', signedText(noteText.replace('\n5\n', `\n${10 ** 15}\n`))],
    ['MALFORMED', 'the epoch is in upper case', signedText(noteText.replace('abcdef', 'ABCDEF'))],
    ['MALFORMED', "a stranger's signature is not canonical base64", `${note}— stranger AAAAAAB=\n`],
    ['MALFORMED', 'the origin has no epoch', signedText(noteText.replace('/0123456789abcdef', ''))],
    ['MALFORMED', 'there is no signature', noteText],
    ['MALFORMED', 'the last line is not ended', note.slice(0, -1)]
  ].map(([code, reason, changed]) => ({ code, reason, note: changed }))
}
