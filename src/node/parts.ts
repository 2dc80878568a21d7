import { Discovery } from '../discovery/discovery.js'
import { Holdings } from '../discovery/holdings.js'
import { objectBlock } from '../discovery/public-objects.js'
import type { Context } from '../exchange/context.js'
import { Exchange } from '../exchange/exchange.js'
import { latestPolicy } from '../exchange/policy/latest.js'
import { screenOf } from '../exchange/policy/screen.js'
import type { Network } from '../network/network.js'
import { settingsFrom } from '../network/settings.js'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import { isRecord } from '../objects/data-model.js'
import { SILENT } from '../objects/logger.js'
import type { Clock } from '../objects/notary.js'
import { Observer } from '../observe/observer.js'
import { Files } from '../store/files.js'
import { Retention } from '../store/retention.js'
import { diskShelf, memoryShelf } from '../store/shelf.js'
import type { OverlayApi } from '../trust/overlay/views.js'
import { checkTrustOptions, Trust } from '../trust/trust.js'
import { Witnesses, witnessList } from '../trust/witness/witnesses.js'
import type { NodeOptions } from './api.js'
import { openFolder } from './folder.js'
import { openNetwork } from './open-network.js'

export interface Parts extends Context {
  network: Network
  exchange: Exchange
  holdings: Holdings
  observer: Observer
  trust: Trust
  retention: Retention
  witnesses: Witnesses
  overlayApi: OverlayApi
  seed: Uint8Array
  /** Stops the parts, in the reverse of the order in which they started. */
  stop(drain: number): Promise<void>
}

// prettier-ignore
const OPTIONS = [
  'dir', 'peers', 'listen', 'announce', 'network', 'overlay', 'bootstrap', 'rendezvous', 'discovery', 'logger',
  'trusted', 'scorer', 'witnesses'
] satisfies (keyof NodeOptions)[]

/** A start that fails leaves nothing running and nothing locked. */
export async function startParts(options: NodeOptions, now: Clock = Date.now): Promise<Parts> {
  // `monitor` is for the daemon alone, so no message lists it.
  checkOptions('createNode', isRecord(options) ? { ...options, monitor: undefined } : options, OPTIONS)
  const {
    dir,
    discovery: paths = {},
    logger = SILENT,
    trusted,
    scorer,
    monitor,
    witnesses: named = [],
    ...networkOptions
  } = options
  checkOptions('discovery', paths, ['gossip', 'sync', 'dht'])
  if (dir !== undefined && (typeof dir !== 'string' || dir === ''))
    throw invalidArgument('dir must be the path of a folder')

  // A mistake in these must not leave a new folder behind.
  settingsFrom(networkOptions)
  checkTrustOptions({ trusted, scorer })
  witnessList(named)

  const started: ((drain: number) => Promise<void>)[] = []
  async function stop(drain: number): Promise<void> {
    const last = started.pop()
    if (last !== undefined) await last(drain).finally(() => stop(drain))
  }

  try {
    const folder = await openFolder(dir, { create: true, now })
    const { store } = folder
    started.push(() => store.close())
    if (monitor !== undefined) store.watch(monitor)
    const files = new Files(store, dir === undefined ? memoryShelf() : await diskShelf(dir))

    const retention = new Retention({ store, files, now, logger })
    started.push(() => retention.stop())

    const {
      network,
      notary,
      authority,
      overlayApi,
      stop: leave
    } = await openNetwork(folder, { ...networkOptions, metrics: monitor?.libp2p }, { paths, logger, now })
    started.push(leave)
    const { peers, gossip, dht } = network
    const base = { notary, store, files, peers, gossip, logger, authority }

    const trust = new Trust({ ...base, trusted, scorer })
    const { beliefs, statements } = trust
    started.push(() => trust.stop())
    const isMember = authority && ((did: string) => authority.isMember(did))
    const witnesses = new Witnesses({ ...base, isMember, witnesses: named })
    started.push(async () => witnesses.stop())
    const observer = new Observer({
      ...base,
      object: (name, signal) => objectBlock(holdings, discovery, name, { signal })
    })
    started.push(async () => observer.stop())

    const seeded = (options.peers?.length ?? 0) > 0 || network.preset !== 'local' || authority !== undefined
    const screen = screenOf({ notary, beliefs, peers }, () => exchange.policies)
    const holdings = new Holdings({ store, dht, policyCid: (name) => latestPolicy(exchange.policies, name) })
    const discovery = new Discovery({
      notary,
      peers,
      gossip,
      dht,
      sync: paths.sync ?? true,
      seeded,
      screen,
      holdings,
      logger
    })
    started.push(() => discovery.stop())
    trust.onChange(() => discovery.rescreen())
    const context = { ...base, discovery, beliefs, statements, watcher: monitor }
    const exchange: Exchange = new Exchange(context)
    started.push((drain) => exchange.stop(drain))

    await holdings.start()
    await trust.start()
    await exchange.recover()
    await observer.start()
    retention.start()
    await witnesses.start()
    network.join()
    return {
      ...context,
      network,
      exchange,
      holdings,
      observer,
      trust,
      retention,
      witnesses,
      overlayApi,
      seed: folder.seed,
      stop
    }
  } catch (error) {
    await stop(0)
    throw error
  }
}
