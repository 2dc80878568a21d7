import { createHash, randomBytes } from 'node:crypto'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { CID } from 'multiformats/cid'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Content, createNode } from '../../src/node/index.js'
import { StoredFile } from '../../src/objects/content.js'
import { codeOf, failure } from '../support/errors.js'
import { collect, pair, SHOUT, shout, startNode, verified } from '../support/nodes.js'

const MiB = 1024 * 1024
const BYTES = 'application/octet-stream'
const DIGEST = { name: 'digest', input: '*/*', streamInput: true }
const hashOf = (data) => createHash('sha256').update(data).digest('hex')
const contentOf = async (content) => Buffer.concat(await collect(content))
const digest = async (content) => hashOf(await contentOf(content))

test.for([0, 1, MiB, 2 * MiB + 1])(
  'a file of %i bytes has one CID however it is cut, on disk or in memory',
  async (size) => {
    const data = randomBytes(size)
    const [disk, memory] = [await startNode(), await createNode()]
    onTestFinished(() => memory.stop())
    const { cid } = await disk.put(data, { label: 'doc', type: 'image/png' })
    expect((await memory.put(Readable.from([data.subarray(0, 7), data.subarray(7)]))).cid).toBe(cid)
    await disk.stop()
    const file = await (await startNode({ dir: disk.dir })).get('cid:doc')
    expect([file.toJSON(), await digest(file), await digest(await memory.get(cid))]).toEqual([
      { cid, size, type: 'image/png' },
      hashOf(data),
      hashOf(data)
    ])
  }
)

test('a file goes to a task by its CID, once, with progress; text comes as a string', async () => {
  const { agent, provider } = await pair(DIGEST, digest)
  await provider.provide(SHOUT, shout)
  const data = randomBytes(5 * MiB)
  const file = await agent.put(data)
  const onProgress = vi.fn()
  const { output, receipt } = await agent.call('digest', file, { onProgress })
  expect([output, receipt.metrics.inputSize]).toEqual([hashOf(data), data.length])
  expect(onProgress).toHaveBeenCalledWith({ fraction: expect.any(Number), message: 'Receiving the input' })
  expect((await verified(provider, receipt.trace)).tasks[0]).toMatchObject({
    status: 'completed',
    payloads: 'withheld'
  })
  const request = vi.spyOn(provider.parts.peers, 'request')
  expect((await agent.call('digest', file)).output).toBe(output)
  expect(request.mock.calls.filter(([, method]) => method === 'file.read')).toEqual([])
  expect((await agent.call('digest', 'small')).output).toBe(hashOf('small'))
  expect(
    (await agent.call('text.shout', await agent.put('\ufeff# é', { type: 'text/markdown' }))).output
  ).toBe('# É')
  expect(await codeOf(agent.call('text.shout', await agent.put(Uint8Array.of(0xe9))))).toBe('INVALID_INPUT')
})

test('a value too large for one message travels as a file, both ways', async () => {
  const { agent } = await pair(
    { name: 'echo', input: BYTES, output: BYTES },
    (bytes) => new Content(Readable.from([bytes]))
  )
  const data = randomBytes(9 * MiB)
  expect(hashOf((await agent.call('echo', data)).output)).toBe(hashOf(data))
  expect(hashOf((await agent.call('echo', data.subarray(0, 8 * MiB))).output)).toBe(
    hashOf(data.subarray(0, 8 * MiB))
  )
})

test("an input past the provider's limit is TOO_LARGE before any of it leaves", async () => {
  const { agent } = await pair({ ...SHOUT, maxInputSize: 4 })
  const error = await failure(agent.call('text.shout', 'hello'))
  expect([error.code, error.message, (await agent.tasks()).tasks]).toEqual([
    'TOO_LARGE',
    expect.stringContaining('up to 4'),
    []
  ])
})

test('a stranger who knows its CID cannot read a file: not from either party, and not through a task', async () => {
  const { agent, provider } = await pair(DIGEST, digest)
  await provider.provide({ name: 'echo', input: BYTES, output: BYTES }, (bytes) => bytes)
  const { cid, size } = await agent.put(randomBytes(100))
  await agent.call('digest', await agent.get(cid))
  const stranger = await startNode({ peers: [...agent.addresses, ...provider.addresses] })
  await stranger.discover()
  expect(await codeOf(stranger.get(cid))).toBe('NOT_FOUND')
  for (const { did } of [agent, provider]) {
    for (const chunk of [undefined, 0]) {
      expect(
        await codeOf(stranger.parts.peers.request(did, 'file.read', { file: CID.parse(cid), chunk }, {}))
      ).toBe('NOT_FOUND')
    }
  }
  // Even with the manifest in hand, it lacks the data that the provider asks it to show.
  await stranger.parts.store.commit({ blocks: [agent.parts.store.block(CID.parse(cid))] })
  const { receipt } = await failure(stranger.call('echo', new StoredFile(cid, size, BYTES)))
  expect([receipt.status, receipt.output]).toEqual(['failed', undefined])
})

test('a changed chunk is caught as it arrives, and nothing of the file is kept', async () => {
  const handler = vi.fn(digest)
  const { agent, provider } = await pair(DIGEST, handler)
  const { files } = agent.parts
  const chunk = files.chunk.bind(files)
  vi.spyOn(files, 'chunk').mockImplementation(async (manifest, index) =>
    index === 1 ? new Uint8Array(MiB) : chunk(manifest, index)
  )
  expect((await failure(agent.call('digest', await agent.put(randomBytes(3 * MiB))))).message).toContain(
    'Chunk 1'
  )
  expect([handler.mock.calls, readdirSync(join(provider.dir, 'files'), { recursive: true })]).toEqual([
    [],
    ['incoming']
  ])
})

test('a file that has changed on disk is reported', async () => {
  const node = await startNode()
  const file = await node.put(randomBytes(10))
  const path = join(node.dir, 'files', file.cid)
  writeFileSync(path, readFileSync(path).reverse())
  expect(await codeOf(collect(file))).toBe('STORE_DAMAGED')
})

test('the parts of one result share one bound on memory', async () => {
  const { agent, provider } = await pair({ name: 'many', output: 'multipart/mixed' }, () =>
    Array.from({ length: 8 }, () => ({ type: BYTES, value: file }))
  )
  const file = await provider.put(new Uint8Array(10 * MiB))
  const { output } = await agent.call('many', '')
  expect(output.map(({ value }) => value instanceof StoredFile)).toEqual([
    ...Array(6).fill(false),
    true,
    true
  ])
})
