// Evidence files for the forms that a Payload can take.
import { CID } from 'multiformats/cid'
import { block, blockOf, evidence, merge, task, text } from './forge.mjs'

const salt = Buffer.alloc(16, 1)
const part = (data) => ({ type: 'text/plain', data: Buffer.from(data) })
const manifest = block({
  schema: 'pl.schema/File.v1',
  size: 5,
  chunks: [CID.createV1(0x55, blockOf(Buffer.from('HELLO')).cid.multihash)]
})
const file = { type: 'text/plain', size: 5, file: manifest.cid }

const ending = (body, ...payloads) => evidence([...task({ receipt: { body } }).envelopes, ...payloads])
function giving(changes, body, ...more) {
  const output = block(merge({ salt, content: part('HELLO') }, changes))
  return ending({ output: output.cid, ...body }, output, ...more)
}
const asFile = { content: { ...file, data: undefined } }

const first = text('HE')
const second = text('L', first.cid)
const third = text('LO', second.cid)
const stream = { output: third.cid, chunks: 3 }
const sized = (outputSize) => ({ metrics: { outputSize } })
const chained = { body: { input: second.cid } }

export const valid = [
  ['an output of several parts', giving({ content: [part('HEL'), file] }, sized(8)), ['completed']],
  ['an output of no parts', giving({ content: [] }, sized(0)), ['completed']],
  ['an output that is a file', giving(asFile), ['completed']],
  ['data is not checked against its type', giving({ content: { type: 'application/json' } }), ['completed']],
  ["a Payload with a proof's schema field", giving({ schema: 'pl.schema/InclusionProof.v1' }), ['completed']],
  ['an empty stream', ending({ output: undefined, chunks: 0, ...sized(0) }), ['completed']],
  ['a stream whose first chunk is withheld', ending(stream, second, third), ['completed']],
  [
    'a stream that failed after three chunks',
    ending({ ...stream, status: 'failed', error: { code: 'TASK_FAILED' } }, first, second, third),
    ['failed']
  ]
]

export const invalid = {
  'the receipt gives a false size for a stream': ending({ ...stream, ...sized(2) }, first, second, third),
  'the receipt gives a false size for a file': giving(asFile, sized(6)),
  'a chunk is cut off from the end of its stream': ending(stream, first, third),
  'an output that is not streamed has a previous': giving({ previous: first.cid }),
  'an input has a previous': evidence([
    ...task({ start: chained, receipt: merge(chained, { body: { metrics: { inputSize: 1 } } }) }).envelopes,
    second
  ]),
  'a receipt with no output gives it a size': ending({ output: undefined, chunks: 0 }),
  'an empty stream has an output': ending({ chunks: 0 }),
  "a file's manifest is included": giving(asFile, {}, manifest)
}

export const tooLarge = { 'a Payload has 600 bytes beside its data': giving({ extra: Buffer.alloc(600) }) }

export const malformed = {
  'a salt is short': giving({ salt: salt.subarray(1) }),
  'a part has both data and a file': giving({ content: file })
}
