import { Discovery } from '../discovery/discovery.js'
import type { Context } from '../exchange/context.js'
import { Exchange } from '../exchange/exchange.js'
import type { Network } from '../network/network.js'
import { settingsFrom } from '../network/settings.js'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import { SILENT } from '../objects/logger.js'
import type { Clock } from '../objects/notary.js'
import { Observer } from '../observe/observer.js'
import { Files } from '../store/files.js'
import { diskShelf, memoryShelf } from '../store/shelf.js'
import type { NodeOptions } from './api.js'
import { openFolder } from './folder.js'
import { openNetwork } from './open-network.js'

export interface Parts extends Context {
  network: Network
  exchange: Exchange
  observer: Observer
  /** Stops the parts, in the reverse of the order in which they started. */
  stop(drain: number): Promise<void>
}

// prettier-ignore
const OPTIONS = [
  'dir', 'peers', 'listen', 'announce', 'network', 'overlay', 'bootstrap', 'rendezvous', 'discovery', 'logger'
] satisfies (keyof NodeOptions)[]

/** A start that fails leaves nothing running and nothing locked. */
export async function startParts(options: NodeOptions, now: Clock = Date.now): Promise<Parts> {
  checkOptions('createNode', options, OPTIONS)
  const { dir, discovery: paths = {}, logger = SILENT, ...networkOptions } = options
  checkOptions('discovery', paths, ['gossip', 'sync', 'dht'])
  if (dir !== undefined && (typeof dir !== 'string' || dir === ''))
    throw invalidArgument('dir must be the path of a folder')

  // A mistake in these must not leave a new folder behind.
  settingsFrom(networkOptions)

  const started: ((drain: number) => Promise<void>)[] = []
  async function stop(drain: number): Promise<void> {
    const last = started.pop()
    if (last !== undefined) await last(drain).finally(() => stop(drain))
  }

  try {
    const folder = await openFolder(dir, { create: true, now })
    const { store } = folder
    started.push(() => store.close())
    const files = new Files(store, dir === undefined ? memoryShelf() : await diskShelf(dir))

    const { network, notary, stop: leave } = await openNetwork(folder, networkOptions, { paths, logger, now })
    started.push(leave)

    const { peers, gossip, dht } = network
    const seeded = (options.peers?.length ?? 0) > 0 || network.preset !== 'local'
    const discovery = new Discovery({ notary, peers, gossip, dht, sync: paths.sync ?? true, seeded, logger })
    const context = { notary, store, files, peers, gossip, discovery, logger }
    const exchange = new Exchange(context)
    const observer = new Observer(context)
    started.push(async () => observer.stop())
    started.push(() => discovery.stop())
    started.push((drain) => exchange.stop(drain))

    await exchange.recover()
    await observer.start()
    network.join()
    return { ...context, network, exchange, observer, stop }
  } catch (error) {
    await stop(0)
    throw error
  }
}
