import { expect, test } from 'vitest'
import { openCommitment, validatorOf } from '../../src/evidence/index.js'
import { Content } from '../../src/node/index.js'
import { failure } from '../support/errors.js'
import { collect, pair } from '../support/nodes.js'

const utf8 = (text) => new TextEncoder().encode(text)

test("a receipt's commitments open to the input, in the media type that it named, and to every chunk", async () => {
  const { agent: requester } = await pair(
    { name: 'words', input: ['text/plain', 'text/markdown'] },
    async function* (text) {
      yield* text.split(' ')
    }
  )
  const stream = requester.stream('words', new Content(utf8('# one'), 'text/markdown'))
  await collect(stream)
  const { trace, input, output } = stream.receipt
  const evidence = await requester.exportTrace(trace)

  expect(openCommitment(evidence, input)).toEqual([{ type: 'text/markdown', data: utf8('# one') }])
  expect(openCommitment(evidence, output).map(({ data }) => data)).toEqual([utf8('#'), utf8('one')])

  const changed = Buffer.from(evidence)
  changed[changed.indexOf('# one')] ^= 1
  const bare = await requester.exportTrace(trace, { payloads: false })
  expect((await failure(async () => openCommitment(changed, input))).code).toBe('INVALID_EVIDENCE')
  expect((await failure(async () => openCommitment(bare, input))).code).toBe('NOT_FOUND')
  expect((await failure(async () => openCommitment(evidence, undefined))).code).toBe('INVALID_ARGUMENT')
})

test("validatorOf gives the node's check, and refuses a schema that the node would", async () => {
  const validate = await validatorOf({ type: 'object', required: ['id'] })
  expect([validate({ id: 1 }), validate({})]).toEqual([undefined, 'id is required'])
  expect((await failure(() => validatorOf({ pattern: '(a)\\1' }))).code).toBe('INVALID_SCHEMA')
})
