import { expect, test } from 'vitest'
import { Specs } from '../../src/daemon/specs/specs.js'
import { restoreBackup } from '../../src/node/index.js'
import { failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { startNode } from '../support/nodes.js'

async function registry(options) {
  const node = await startNode(options)
  const specs = new Specs(node)
  const add = async (source, label) => specs.register(await specs.read({ source }, {}), label)
  return { node, specs, add }
}

const shop = (version, more) => ({
  name: 'shop',
  version,
  capabilities: { order: { label: 'buy', ...more } }
})

test('a backup has the registry, with its labels, and without a spec that was replaced or removed', async () => {
  const { node, specs, add } = await registry()
  await add(shop('1.0.0'), 'first')
  const { cid } = await add(shop('1.0.0', { price: 1 }))
  await specs.remove((await add(shop('2.0.0'))).cid)
  await node.objects.add({ name: 'odd', version: '1.0.0' }, { label: 'spec:odd@1.0.0' })
  const listed = await specs.list()
  expect(listed).toMatchObject([{ cid, labels: ['first'], capabilities: ['order@1.0.0'] }])

  const [dir, passphrase] = [tempFolder(), 'twelve characters']
  await restoreBackup(dir, node.backup({ passphrase }), { passphrase })
  await node.stop()
  const restored = await registry({ dir })
  expect(await restored.specs.list()).toEqual(listed)
  expect((await restored.specs.get('first', {})).cid).toBe(cid)
})

test('a spec warns of each label that it takes from something else, and cannot displace another spec', async () => {
  const { node, specs, add } = await registry()
  await node.objects.add('macro: Condense', { label: 'condense' })
  for (const version of ['1.0.0', '1.0.0', '1.1.0', '0.9.0'])
    expect((await add(shop(version))).warnings).toEqual([])
  const other = { name: 'other', capabilities: { take: { label: 'buy' } }, schemas: { condense: {} } }
  expect((await add(other)).warnings).toEqual([
    expect.stringContaining('"condense" was in use'),
    expect.stringContaining('"buy" was in use')
  ])

  const before = await specs.list()
  for (const [source, label, why] of [
    [{ name: 'x', schemas: { 'spec:shop@1.0.0': {} } }, undefined, 'Rename it'],
    [{ name: 'x', schemas: { a: {} } }, 'shop@1.0.0', 'no "@"'],
    [{ name: 'x'.repeat(190), schemas: { a: {} } }, undefined, 'Shorten the name']
  ])
    expect((await failure(add(source, label))).message).toContain(why)
  expect(await specs.list()).toEqual(before)
})

test('removing a spec leaves the node as if it had never been added', async () => {
  const { node, specs, add } = await registry()
  const held = async () => ({
    specs: await specs.list(),
    objects: await node.objects.list(),
    declared: await Promise.all(
      ['buy', 'order@1.0.0', 'order@2.0.0'].map((label) => node.declaration(label).catch(({ code }) => code))
    )
  })
  const [Money, Own] = [{ type: 'number' }, { type: 'string' }]
  const version = (number, Order) => ({
    ...shop(number, { version: number, input: Order }),
    schemas: { Order, Money, [`Only${number[0]}`]: Own }
  })
  await node.objects.add(Own, { label: 'mine' })
  const empty = await held()
  await add({ name: 'bank', schemas: { Money } })
  await add(version('1.0.0', { required: ['a'] }), 'first')
  const one = await held()

  for (const word of ['shop@2.0.0', 'cid:second']) {
    await add(version('2.0.0', { required: ['b'] }), 'second')
    expect(await specs.remove(word)).toEqual({ removed: 'shop', versions: ['2.0.0'] })
    expect(await held()).toEqual(one)
  }
  await add(version('2.0.0', { required: ['b'] }))
  expect(await specs.remove('shop')).toEqual({ removed: 'shop', versions: ['2.0.0', '1.0.0'] })
  expect((await node.objects.get('Money')).value).toEqual(Money)
  await specs.remove('bank')
  expect(await held()).toEqual(empty)
  expect((await failure(specs.remove('shop'))).code).toBe('NOT_FOUND')
})

test('a spec is removed without the labels that have moved since, and also when it has lost a schema', async () => {
  const { node, specs, add } = await registry()
  await add({ ...shop('1.0.0'), schemas: { Order: { type: 'object' } } })
  await node.declare('buy', { name: 'mine' })
  await node.objects.add('mine', { label: 'Order' })
  await specs.remove('shop')
  expect([(await node.declaration('buy')).name, (await node.objects.get('Order')).value]).toEqual([
    'mine',
    'mine'
  ])

  await add({ name: 'bank', schemas: { Money: { type: 'number' } } })
  await node.objects.remove('Money')
  await specs.remove('bank')
  expect(await specs.list()).toEqual([])
})

test("a pack's message gets a reply of the pack's type, and no other", async () => {
  const author = await registry()
  const peer = await registry({ peers: author.node.addresses })
  const messages = { Delayed: { schema: { required: ['answer'] }, reply: { enum: ['noted', 'cancel'] } } }
  const { cid } = await author.add({ name: 'logistics', messages })
  await peer.specs.register(await peer.specs.get(cid, {}))
  await peer.node.messages.handle('Delayed', ({ value }) => value.answer, { reply: 'Delayed.reply' })
  const send = (answer) =>
    author.node.messages.send('Delayed', { answer }, { to: peer.node.did, reply: 'Delayed.reply' })
  expect((await send('noted')).reply).toMatchObject({ value: 'noted', sender: peer.node.did })
  expect((await failure(send('maybe'))).code).toBe('INVALID_OUTPUT')
})
