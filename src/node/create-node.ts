import { declarationOf, declare } from '../discovery/declarations.js'
import { matchOf } from '../discovery/discovery.js'
import { publicObjects } from '../discovery/public-objects.js'
import { PolicyDesk } from '../exchange/policy/policy-desk.js'
import { fetchProof } from '../exchange/requester/proofs.js'
import { checkOptions, duration, wholeNumber } from '../objects/arguments.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { within } from '../objects/waiting.js'
import { backupOf } from '../store/backup.js'
import type { NodeOptions, PervasiveNode } from './api.js'
import { shownHistory } from './history.js'
import { type Parts, startParts } from './parts.js'

/** Starts a node. It listens, and dials its peers in the background, until `stop`. */
export async function createNode(options: NodeOptions = {}): Promise<PervasiveNode> {
  return nodeOf(await startParts(options))
}

export function nodeOf(parts: Parts): PervasiveNode {
  const { notary, store, files, network, peers, discovery, holdings, observer } = parts
  const { requester, provider, policies } = parts.exchange
  let stopping: Promise<void> | undefined

  function running<T>(part: T): T {
    if (stopping !== undefined) throw new PervasiveError('STOPPED', 'The node has stopped')
    return part
  }

  return {
    did: notary.did,
    get addresses() {
      return peers.addresses
    },
    ...shownHistory(store, notary),
    ...parts.trust.api,
    ...parts.witnesses.view,
    ...backupOf(store, files, parts.seed),
    erase: (id) => parts.retention.erase(id),
    policy: new PolicyDesk(parts, policies),
    overlay: parts.overlayApi,
    objects: publicObjects(holdings, () => running(discovery)),

    provide: async (capability, handler) =>
      matchOf(await running(provider).services.provide(capability, handler)),
    withdraw: async (capability) => running(provider).services.withdraw(capability),

    discover: async (query, options) => running(discovery).discover(query, options),
    browse: async (query, options) => running(discovery).browse(query, options),
    watch: (query, options) => running(discovery).watch(query, options),
    contract: async (cid, options) => running(discovery).contract(cid, options),
    declare: async (label, declaration) => declare(running(holdings), label, declaration),
    dropLabels: async (labels) => running(holdings).labels.remove(labels),
    declaration: async (contract, options = {}) =>
      declarationOf(holdings, running(discovery), contract, options),

    call: (target, input, options = {}) => requester.call(target, input, options),
    stream: (target, input, options = {}) => requester.stream(target, input, options),
    submit: (target, input, options = {}) => requester.submit(target, input, options),
    quorum: (target, input, options) => requester.quorum(target, input, options),
    task: (id) => requester.task(id),

    offers: (target, options = {}) => requester.offers(target, options),
    counter: (offer, price) => requester.held.counter(offer, price),
    decline: (offer) => requester.held.decline(offer),
    accept: (offer, input, options = {}) => requester.accept(offer, input, options),

    put: (data, options) => files.put(data, options),
    get: async (file) => files.get(file),

    publish: async (channel, value) => running(observer).publish(channel, value),
    subscribe: (prefix, options) => running(observer).subscribe(prefix, options),
    messages: {
      send: async (type, value, options) => running(observer).messages.send(type, value, options),
      handle: async (type, handler, options) => running(observer).messages.handle(type, handler, options),
      subscribe: async (type, options) => running(observer).messages.subscribe(type, options)
    },
    state: {
      set: async (key, value) => running(observer).write(key, { value }),
      delete: async (key) => running(observer).write(key, undefined),
      get: async (prefix) => running(observer).read(prefix),
      watch: (prefix, options) => running(observer).watch(prefix, options)
    },

    async prove(receipt, options = {}) {
      checkOptions('prove', options, ['signal', 'timeout'])
      const timeout = duration('timeout', options.timeout ?? LIMITS.discoverTimeout, LIMITS.longestTask)
      return within(timeout, 'The proof', [options.signal], (signal) =>
        fetchProof(running(parts), receipt, signal)
      )
    },

    status: () => ({
      did: notary.did,
      addresses: peers.addresses,
      overlay: network.overlay,
      network: network.preset,
      private: parts.authority !== undefined,
      exposed: network.exposed,
      peers: peers.connected().length,
      capabilities: discovery.own().map(matchOf),
      catalog: discovery.size,
      running: provider.running,
      log: store.head.size
    }),
    peers: () => network.list(),
    doctor: async () => running(network).doctor(),

    async stop(options = {}) {
      checkOptions('stop', options, ['drain'])
      stopping ??= parts.stop(
        wholeNumber('drain', options.drain ?? LIMITS.drainTimeout, 0, LIMITS.longestTask)
      )
      return stopping
    }
  }
}
