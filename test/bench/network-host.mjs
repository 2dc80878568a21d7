// A process that holds some of the nodes of network.mjs, and counts what they send.
import { subscribe } from 'node:diagnostics_channel'
import { setTimeout as sleep } from 'node:timers/promises'
import { nodeOf } from '../../dist/node/create-node.js'
import { startParts } from '../../dist/node/parts.js'
import { childSettings } from '../support/child.mjs'
import { sum } from './figures.mjs'

childSettings()
const nodes = new Map()
const sockets = []
/** Requests that were sent, by method, and the copies of gossip that arrived. */
const messages = {}
const count = (kind) => (messages[kind] = (messages[kind] ?? 0) + 1)
/** The same in every process of this machine. */
const now = () => Number(process.hrtime.bigint()) / 1e6

for (const side of ['client', 'server']) subscribe(`net.${side}.socket`, ({ socket }) => sockets.push(socket))

function countCalls(object, method, kindOf) {
  const original = object[method].bind(object)
  object[method] = (...args) => (count(kindOf(...args)), original(...args))
}

const ORDERS = {
  /** A node with every default but a data folder. */
  async start({ id, peers }) {
    const parts = await startParts({ peers })
    countCalls(parts.peers, 'request', (_peer, method) => method)
    const { service } = parts.network.gossip
    countCalls(service, 'handleReceivedMessage', () => 'gossip')
    // Kademlia opens a stream for each of its requests, so this shows that a walk is under way.
    countCalls(service.components.registrar, 'getHandler', () => 'streams')
    nodes.set(id, { node: nodeOf(parts), parts })
    return nodes.get(id).node.addresses
  },

  async provide({ id, name }) {
    const { node, parts } = nodes.get(id)
    const at = now()
    const { cid } = await node.provide(
      { name, description: 'Answers with the text that it is given' },
      (text) => text
    )
    const { advert } = parts.discovery.own().find((listing) => listing.cid.toString() === cid)
    return { at, bytes: advert.bytes.length, did: node.did }
  },

  /** When each node came to hold that many adverts, its own among them. */
  async hold({ adverts }) {
    const times = new Map()
    while (times.size < nodes.size) {
      for (const [id, { parts }] of nodes)
        if (!times.has(id) && parts.discovery.size + parts.discovery.own().length >= adverts)
          times.set(id, now())
      await sleep(2)
    }
    return [...times.values()]
  },

  async lookUp({ id, name, did }) {
    const started = now()
    let first
    for await (const provider of nodes
      .get(id)
      .parts.network.dht.findProviders(`name/${name}`, AbortSignal.timeout(60_000)))
      if (provider === did) first = now() - started
    if (first === undefined) throw new Error(`The DHT did not find the provider of ${name}`)
    return { first, whole: now() - started }
  },

  counts: () => ({
    bytes: sum(sockets.map((socket) => socket.bytesWritten ?? 0)),
    sockets: sockets.length,
    peers: sum([...nodes.values()].map(({ parts }) => parts.peers.connected().length)),
    ...messages
  })
}

process.on('message', async ({ order, ...details }) => process.send(await ORDERS[order](details)))
process.send('ready')
