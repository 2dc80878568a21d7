import { CID } from 'multiformats/cid'
import { describe, expect, test } from 'vitest'
import { restoreBackup } from '../../src/node/index.js'
import { blockOf, encodeBlock } from '../../src/objects/block.js'
import { OBJECT_LIMITS } from '../../src/objects/limits.js'
import { NEVER, unjoinedNetwork } from '../network/fixture.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { pair, SHOUT, shout, startNode } from '../support/nodes.js'

const SCHEMA = { type: 'object', required: ['id'], properties: { id: { type: 'integer' } } }
const policy = (reason) =>
  `name: short\nscope: task\nrules:\n  - { id: a, stage: pre, require: 'size(input) < 9', reason: ${reason} }`
const cidOf = (value) => encodeBlock(value).cid.toString()
const asks = (node, peer, cid, method = 'object.get') =>
  node.parts.peers.request(
    peer.did,
    method,
    { object: CID.parse(cid), schema: CID.parse(cid) },
    { signal: NEVER }
  )

describe('public objects', () => {
  test('are kept with their labels across a restart and a backup, until they are removed', async () => {
    const node = await startNode()
    const schema = await node.objects.add(SCHEMA, { label: 'cid:order' })
    expect(schema).toBe(cidOf(SCHEMA))
    const pack = { schemas: [CID.parse(schema)] }
    await node.objects.add('first', { label: 'pack' })
    await node.objects.add(pack, { label: 'pack' })
    await node.declare('loud', SHOUT)
    const listed = await node.objects.list()
    expect(listed).toHaveLength(3)
    expect(listed).toContainEqual({ cid: cidOf('first'), size: 6, labels: [] })

    const copy = `${tempFolder()}/copy`
    await restoreBackup(copy, node.backup({ passphrase: 'long enough phrase' }), {
      passphrase: 'long enough phrase'
    })
    await node.stop()
    expect(await codeOf(node.objects.add('late'))).toBe('STOPPED')
    for (const dir of [node.dir, copy]) {
      const again = await startNode({ dir })
      expect(await again.objects.list()).toEqual(listed)
      expect(await again.objects.get('order')).toEqual({ cid: schema, value: SCHEMA })
      expect((await again.objects.get('cid:pack')).value.schemas.map(String)).toEqual([schema])
      expect((await again.contract('loud')).name).toBe(SHOUT.name)
      await again.objects.remove('order')
      await again.objects.remove('loud')
      for (const gone of ['order', schema, 'loud'])
        expect(await codeOf(again.objects.get(gone))).toBe('NOT_FOUND')
    }
  })

  test('refuse what is not a bounded JSON document, or not a label', async () => {
    const { objects } = await startNode()
    const loop = []
    loop.push(loop)
    for (const value of [undefined, NaN, new Uint8Array(1), { a: new Map() }, [() => {}], '\ud800', 1n])
      expect(await codeOf(objects.add(value))).toBe('INVALID_ARGUMENT')
    expect(await codeOf(objects.add(loop))).toBe('TOO_DEEP')
    expect(await codeOf(objects.add('x'.repeat(OBJECT_LIMITS.bytes)))).toBe('TOO_LARGE')
    for (const label of ['', 'cid:', 'a\nb', cidOf(1), 7])
      expect(await codeOf(objects.add(1, { label }))).toBe('INVALID_ARGUMENT')
    expect(await objects.list()).toEqual([])
  })

  test('come from a node that only the DHT names, and are not kept', async () => {
    const hub = await startNode()
    const holder = await startNode({ peers: hub.addresses })
    const text = 'é'.repeat(200_000)
    const cid = await holder.objects.add(text)
    const agent = await startNode({ peers: hub.addresses })
    // As in a network too large for all to be neighbours.
    agent.parts.peers.connected = () => [hub.did]
    await expect.poll(() => agent.objects.get(cid).then(({ value }) => value === text, String)).toBe(true)
    expect(await agent.objects.list()).toEqual([])
    expect(await codeOf(asks(hub, agent, cid))).toBe('NOT_FOUND')
  })

  test('are checked against their CID, so an honest peer wins over a liar', async () => {
    const liar = await unjoinedNetwork()
    liar.peers.handle('object.get', () => ({ bytes: encodeBlock('forged').bytes }))
    liar.join()
    const agent = await startNode({ peers: liar.peers.addresses })
    expect(await codeOf(agent.objects.get(cidOf('real'), { timeout: 300 }))).toBe('NOT_FOUND')
    const holder = await startNode({ peers: agent.addresses })
    await holder.objects.add('real')
    await expect.poll(() => agent.peers().length).toBe(2)
    expect((await agent.objects.get(cidOf('real'))).value).toBe('real')
  })

  test('include what is advertised, but no payload, file, receipt or private contract', async () => {
    const { provider, agent } = await pair()
    const open = await provider.provide({ name: 'open', input: SCHEMA }, shout)
    const hidden = await provider.provide({ name: 'hidden', input: { type: 'null' }, allow: [] }, shout)
    await provider.declare('draft', { name: 'draft', input: { type: 'boolean' } })
    const draft = await provider.contract('draft')
    const file = await provider.put('private')
    const { receipt } = await agent.call(SHOUT.name, 'secret')

    expect((await agent.objects.get(open.cid)).value.name).toBe('open')
    expect((await agent.objects.get(open.io.input[0].schema)).value).toEqual(SCHEMA)
    const { store } = provider.parts
    const payloads = [receipt.input, receipt.output]
    for (const cid of payloads)
      expect(store.findPayload(CID.parse(receipt.task), CID.parse(cid))).toBeDefined()
    const stored = [receipt.cid, file.cid]
    for (const cid of stored) expect(store.has(CID.parse(cid))).toBe(true)
    const chunk = blockOf(Buffer.from('private'), 0x55).cid.toString()
    const unshared = [hidden, draft].flatMap(({ cid, io }) => [cid, io.input[0].schema])
    for (const cid of [...payloads, ...stored, chunk, ...unshared]) {
      for (const method of ['object.get', 'schema.get'])
        expect(await codeOf(asks(agent, provider, cid, method))).toBe('NOT_FOUND')
    }
  })
})

describe("a contract's label", () => {
  test('stands for its CID, with or without cid:, once its policy is there', async () => {
    const provider = await startNode()
    const output = { type: 'text/plain', schema: { type: 'string' } }
    await provider.declare('cid:loud', {
      ...SHOUT,
      output,
      policies: ['cid:short'],
      price: 2,
      tags: ['text']
    })
    expect((await failure(provider.call('loud', 'a'))).message).toMatch(/no policy "short"/)
    await provider.policy.add(policy('one'), { label: 'short' })
    const served = await provider.provide(await provider.declaration('loud'), shout)
    expect(served).toMatchObject({
      cid: (await provider.contract('loud')).cid,
      price: { amount: '2' },
      tags: ['text']
    })
    await provider.provide({ ...SHOUT, version: '2.0.0' }, () => 'another contract')

    const agent = await startNode({ peers: provider.addresses })
    await agent.declare('theirs', await agent.declaration(served.cid))
    await agent.objects.add((await agent.objects.get(served.cid)).value, { label: 'kept' })
    await agent.objects.add(output.schema, { label: 'words' })
    for (const query of ['theirs', 'cid:theirs', 'kept', { capability: 'theirs' }, { schema: 'cid:words' }]) {
      expect((await agent.discover(query)).matches.map(({ cid }) => cid)).toEqual([served.cid])
      expect((await agent.call(query, 'a')).output).toBe('A')
    }
    expect((await agent.provide(await agent.declaration('kept'), shout)).cid).toBe(served.cid)
    await agent.withdraw('cid:theirs')
    expect(agent.status().capabilities).toEqual([])

    await provider.policy.add(policy('two'), { label: 'short' })
    await expect.poll(async () => (await provider.discover('loud')).matches.length).toBe(1)
    expect((await provider.contract('loud')).cid).not.toBe(served.cid)
  })

  test("takes another signer's copy of a policy that was declared by label, and nothing else", async () => {
    const declared = { ...SHOUT, policies: ['short'] }
    const join = async (peers, reason) => {
      const node = await startNode({ peers })
      const own = await node.policy.add(policy(reason), { label: 'short' })
      await node.declare('loud', declared)
      return Object.assign(node, { own: own.cid })
    }
    const agent = await join([], 'same')
    const provider = await join(agent.addresses, 'other')
    const reasons = async (label) =>
      (await agent.discover(label)).nearMisses?.slice(0, 1).map(({ reason }) => reason)
    const { cid } = await provider.provide(declared, shout)
    const advice = `To use it all the same, run: pervasive contract ${cid} --as LABEL`
    await expect
      .poll(() => reasons('loud'))
      .toEqual([`differs from "loud" in the text of policy short. ${advice}`])
    await provider.provide({ ...SHOUT, idempotent: true, output: 'text/csv' }, shout)
    await expect.poll(() => reasons('loud')).toEqual([expect.stringMatching(/ in idempotent, output\./)])
    await provider.provide(SHOUT, shout)
    await expect.poll(() => reasons('loud')).toEqual([expect.stringMatching(/ in its policies\./)])

    const copy = await provider.policy.add(policy('same'), { label: 'short' })
    await provider.provide(await provider.declaration('loud'), shout)
    for (const target of ['loud', { capability: 'cid:loud' }]) {
      const { output, receipt } = await agent.call(target, 'a')
      expect([output, receipt.policies.toSorted()]).toEqual(['A', [agent.own, copy.cid].sort()])
    }
    await agent.declare('exact', { ...SHOUT, policies: [agent.own] })
    expect(await reasons('exact')).toEqual([expect.stringMatching(/ in its policies\./)])
    expect((await agent.discover((await agent.contract('loud')).cid)).matches).toEqual([])
  })

  test('that is unknown is an error, never a name, where cid: or the field says that it is one', async () => {
    const node = await startNode()
    await node.provide(SHOUT, shout)
    await node.objects.add(SCHEMA, { label: SHOUT.name })
    expect((await node.call(SHOUT.name, 'a')).output).toBe('A')
    for (const target of [`cid:${SHOUT.name}`, { capability: SHOUT.name }, { schema: 'none' }])
      expect(await codeOf(node.call(target, 'a'))).toBe('NOT_FOUND')
    expect((await failure(node.contract(cidOf(SCHEMA)))).message).toMatch(/not a contract/)
  })

  test('is refused for a bad declaration, and a contract that cannot be written again is not provided', async () => {
    const node = await startNode()
    for (const bad of [{}, { name: 'a', allow: [] }, { name: 'a', tags: 'b' }, { name: 'a', policies: [1] }])
      expect(await codeOf(node.declare('a', bad))).toBe('INVALID_ARGUMENT')
    await node.declare('a', { name: 'a' })
    await node.objects.add({ ...(await node.objects.get('a')).value, future: true }, { label: 'b' })
    expect(await codeOf(node.declaration('b'))).toBe('UNSUPPORTED')
  })
})
