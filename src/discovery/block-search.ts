import type { Block } from '../objects/block.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { Deadline, throwIfAborted } from '../objects/waiting.js'
import { attempt, type Context } from './context.js'

export interface Wanted {
  /** Those who have it are under these, in the catalog and the DHT. */
  keys: string[]
  /** They are asked first. */
  holders: string[]
  /** Fails unless the peer gives the right bytes. */
  from(peer: string, signal: AbortSignal): Promise<Block>
}

/** Asks the holders, the providers whose adverts name it, the connected peers, and those that the DHT knows. */
export async function searchBlock(
  context: Context,
  wanted: Wanted,
  signal: AbortSignal
): Promise<Block | undefined> {
  const { catalog, peers, dht } = context
  const { schemaHolders } = DISCOVERY_LIMITS
  const providers = new Set<string>()
  for (const { listing } of catalog.index.read(wanted.keys)) {
    if (providers.size === schemaHolders) break
    if (!providers.has(listing.provider)) peers.learn(listing.provider, listing.advert.body.addresses)
    providers.add(listing.provider)
  }
  const asked = new Set([peers.did])
  const from = (candidates: Iterable<string>): Promise<Block | undefined> => {
    const unasked = [...candidates].filter((peer) => !asked.has(peer)).slice(0, schemaHolders)
    for (const peer of unasked) asked.add(peer)
    return fromAny(wanted, unasked, signal)
  }
  let block = (await from(wanted.holders)) ?? (await from(providers)) ?? (await from(peers.connected()))
  const walk = async (key: string): Promise<void> => {
    const most = asked.size + schemaHolders
    for await (const provider of dht?.findProviders(key, signal) ?? []) {
      block = await from([provider])
      if (block !== undefined || asked.size === most) return
    }
  }
  for (const key of wanted.keys) {
    if (block === undefined) await attempt(context, 'Looking for a block', walk(key))
  }
  if (block === undefined) throwIfAborted(signal)
  return block
}

async function fromAny({ from }: Wanted, peers: string[], signal: AbortSignal): Promise<Block | undefined> {
  const { schemaWave } = DISCOVERY_LIMITS
  for (let start = 0; start < peers.length; start += schemaWave) {
    const wave = new Deadline(Infinity, 'Fetching a block', signal)
    try {
      return await Promise.any(peers.slice(start, start + schemaWave).map((peer) => from(peer, wave.signal)))
    } catch {
      throwIfAborted(signal)
    } finally {
      wave.end()
    }
  }
  return undefined
}
