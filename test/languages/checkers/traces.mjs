// Evidence that real nodes export, with what their callers gave and got.
import assert from 'node:assert/strict'
import { buffer } from 'node:stream/consumers'
import { createNode, createOverlay, joinOverlay } from '../../../dist/node/index.js'
import { scratchFolder } from '../../support/child.mjs'

const FILE = Buffer.alloc(2.5 * 2 ** 20, 'Three chunks, the last of them short. ')
const POLICY = `name: tidy
version: 1.0.0
scope: task
rules:
  - { id: in-europe, stage: pre, require: 'provider.claims.region == "eu"' }
  - { id: no-secrets, stage: post, require: '!output.contains("SECRET")' }
`

export const part = (data, type = 'text/plain') => ({ type, data: Buffer.from(data).toString('base64') })

async function provideAll(provider, subcontractor) {
  const shout = (text) => text.toUpperCase()
  await subcontractor.provide({ name: 'inner' }, shout)
  await provider.provide({ name: 'shout', price: 1.5, slo: { availability: 0.99 } }, shout)
  await provider.provide({ name: 'haggle', price: 10, reserve: 2 }, shout)
  await provider.provide({ name: 'outer' }, (text, task) =>
    task.call('inner', text).then(({ output }) => output)
  )
  await provider.provide({ name: 'ask' }, (text, task) => task.ask(text))
  await provider.provide({ name: 'size', input: 'application/octet-stream' }, (bytes) => `${bytes.length}`)
  await provider.provide({ name: 'parts', output: 'multipart/mixed' }, (text) => [
    { type: 'text/plain', value: text },
    { type: 'application/json', value: [1] }
  ])
  await provider.provide({ name: 'words' }, async function* (text) {
    yield* text.split(' ').filter(Boolean)
  })
  await provider.provide({ name: 'fail' }, () => {
    throw new Error('It broke')
  })
}

/** By name: `{ file, receipt }`, and the `input` and the `output` or `chunks` where the file should hold them. */
export async function realTraces() {
  const nodes = []
  const start = async (options) => nodes[nodes.push(await createNode(options)) - 1]
  try {
    const subcontractor = await start()
    const provider = await start({ peers: subcontractor.addresses })
    await provideAll(provider, subcontractor)
    const agent = await start({ peers: provider.addresses })
    return { ...(await openTraces(agent, provider)), ...(await privateTraces(start)) }
  } finally {
    await Promise.all(nodes.map((node) => node.stop({ drain: 0 })))
  }
}

async function openTraces(agent, provider) {
  const exported = async ({ receipt }, held) => ({
    file: await agent.exportTrace(receipt.trace),
    receipt,
    ...held
  })
  const called = async (name, input, options) => {
    const result = await agent.call(name, input, options)
    return exported(result, { input: [part(input)], output: [part(result.output)] })
  }
  const failed = (...call) => agent.call(...call).then(() => assert.fail('It should fail'), exported)
  const streamed = async (text) => {
    const [stream, chunks] = [agent.stream('words', text), []]
    for await (const word of stream) chunks.push([part(word)])
    return exported(stream, { input: [part(text)], chunks })
  }

  const traces = {
    plain: await called('shout', 'héllo'),
    negotiated: await called('haggle', 'hello', { maxPrice: 4 }),
    delegated: await called('outer', 'hello'),
    questioned: await called('ask', 'Sure?', { onQuestion: () => 'Sure.' }),
    streamed: await streamed('one two three'),
    'an empty stream': await streamed(''),
    failed: await failed('fail', 'hello'),
    multipart: await exported(await agent.call('parts', 'a'), {
      output: [part('a'), part('[1]', 'application/json')]
    }),
    'a file': await exported(await agent.call('size', await agent.put(FILE)), {
      input: [part(FILE, 'application/octet-stream')]
    })
  }

  await agent.attest(provider.did, { region: 'eu' })
  await agent.policy.add(POLICY)
  const policies = ['tidy']
  traces['a policy and an attestation'] = await called('shout', 'hello', { policies })
  traces['denied by a policy'] = await failed('shout', 'secret', { policies })

  const { receipt } = traces.plain
  await agent.witnesses.ask([provider.did])
  await provider.witnesses.ask([agent.did])
  await agent.prove(receipt.cid)
  return {
    ...traces,
    'a witnessed proof': await exported(traces.plain),
    withheld: { file: await agent.exportTrace(receipt.trace, { payloads: false }), receipt },
    "the requester's log": { file: await buffer(agent.log.export()), receipt },
    "the provider's log": { file: await buffer(provider.log.export()), receipt },
    'an extract': { file: await buffer(agent.log.export({ type: 'TaskDone', payloads: true })), receipt }
  }
}

async function privateTraces(start) {
  const [home, away] = [scratchFolder(), scratchFolder()]
  await createOverlay(home, 'clinic')
  const curator = await start({ dir: home })
  await curator.provide({ name: 'echo' }, (text) => text)
  await joinOverlay(away, (await curator.overlay.invite()).ticket)
  const member = await start({ dir: away })
  const { receipt } = await member.call('echo', 'hello')
  return {
    'a private overlay': { file: await member.exportTrace(receipt.trace), receipt, output: [part('hello')] },
    "a curator's log": { file: await buffer(curator.log.export()), receipt }
  }
}
