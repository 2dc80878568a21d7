import { onTestFinished } from 'vitest'
import { verifyEvidence } from '../../src/evidence/index.js'
import { nodeOf } from '../../src/node/create-node.js'
import { startParts } from '../../src/node/parts.js'
import { onAbort } from '../../src/objects/waiting.js'
import { tempFolder } from './folders.js'

/** A real node on loopback and LevelDB, stopped when the test ends. `parts` is its inside, for playing a bad peer. */
export async function startNode({ now, ...options } = {}) {
  const dir = options.dir ?? tempFolder()
  const parts = await startParts({ ...options, dir }, now)
  const node = nodeOf(parts)
  onTestFinished(() => node.stop({ drain: 0 }))
  return Object.assign(node, { parts, dir })
}

/** A provider of one capability, and an agent that knows it. */
export async function pair(capability = SHOUT, handler = shout) {
  const provider = await startNode()
  await provider.provide(capability, handler)
  return { provider, agent: await startNode({ peers: provider.addresses }) }
}

/** An agent, and a provider for each [capability, handler], which it can all see. It waits for a slow bidder. */
export async function market(...services) {
  const agent = await startNode()
  for (const method of ['call', 'submit', 'quorum']) {
    const plain = agent[method]
    agent[method] = (target, input, options) => plain(target, input, { gather: { wait: 5000 }, ...options })
  }
  const providers = []
  for (const [capability, handler] of services) {
    providers.push(await startNode({ peers: agent.addresses }))
    await providers.at(-1).provide(capability, handler ?? shout)
  }
  return { agent, providers }
}

/** Starts a stopped node again, on its folder and its port. */
export function restart(node, addresses, options = {}) {
  return startNode({
    dir: node.dir,
    listen: addresses.map((address) => address.split('/p2p/')[0]),
    ...options
  })
}

/** As near to a crash as one process gets: nothing more is written or sent. */
export async function crash(node) {
  await node.parts.store.close()
  await node.parts.network.stop()
  await node.stop({ drain: 0 })
}

export const SHOUT = { name: 'text.shout', input: 'text/plain', output: 'text/plain' }
export const shout = (text) => text.toUpperCase()

export function gate() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { open, opened }
}

export const aborted = (signal) => new Promise((resolve) => onAbort(signal, () => resolve(signal.reason)))

export async function collect(iterable) {
  const items = []
  for await (const item of iterable) items.push(item)
  return items
}

export const logTypes = async (node) => (await collect(node.log.list())).map(({ type }) => type)

export const verified = async (node, id, options) => verifyEvidence(await node.exportTrace(id, options))

/** Checks the whole log, as the node does and as a stranger would. */
export async function audited(node) {
  await node.log.verify()
  return verifyEvidence(Buffer.concat(await collect(node.log.export())))
}
