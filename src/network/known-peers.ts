import { CODE_P2P, type Multiaddr } from '@multiformats/multiaddr'
import { decode, encode } from '../objects/block.js'
import { isDid } from '../objects/did.js'
import { messageOf } from '../objects/errors.js'
import type { PeerContact, PeerContacts } from '../objects/generated/types.js'
import { LIMITS, NETWORK_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import { shaped } from '../objects/shape.js'
import { deferred } from '../objects/waiting.js'
import type { AddressBook } from './address-book.js'
import { isCircuit, targetOf } from './addresses.js'
import type { Dialer } from './dialer.js'
import type { PeerMemory } from './interfaces.js'
import type { Link } from './link.js'
import type { Links } from './links.js'
import { peerIdOf } from './peer-ids.js'

/** How a failed dial says that a peer has another key than its address names. */
export const OTHER_KEY = /identity key|Expected remote peer/

/** A peer that is dialled again whenever it is lost. */
interface Target {
  /** The addresses that the user gave for it. A remembered peer has none. */
  configured?: Multiaddr[]
  did?: string
  /** Why the last dial failed. */
  error?: string
  failures: number
  /** Failures while other peers were in reach, which therefore say something about this one. */
  misses: number
  /** When its connection was made. */
  since?: number
  dialling?: boolean
  timer?: NodeJS.Timeout
}

export interface KnownPeersParts {
  /** This node's own DID. */
  did: string
  links: Links
  dialer: Dialer
  book: AddressBook
  memory: PeerMemory
  /** Only members can connect. */
  gated: boolean
  logger: Logger
}

export async function rememberedIn(memory: PeerMemory): Promise<PeerContact[]> {
  const bytes = await memory.read()
  if (bytes === undefined) return []
  const { peers } = shaped('PeerContacts', decode(bytes, 'The list of known peers', LIMITS.frameBytes))
  return peers.slice(0, NETWORK_LIMITS.knownPeers)
}

/** The peers that this node stays connected to: those that the user named, and those that it has met. */
export class KnownPeers {
  /** Called when a dial has found a way into the network, or back into it. */
  onEntry: () => void = () => {}
  readonly #parts: KnownPeersParts
  readonly #configured: Target[]
  readonly #remembered = new Map<string, Target>()
  readonly #joined = deferred()
  #saveTimer: NodeJS.Timeout | undefined
  #saving = Promise.resolve()
  #saved = ''
  #stopped = false

  constructor(configured: Multiaddr[], parts: KnownPeersParts) {
    this.#parts = parts
    const byPeer = new Map<string, Multiaddr[]>()
    for (const address of configured) {
      const name = targetOf(address) ?? address.toString()
      byPeer.set(name, [...(byPeer.get(name) ?? []), address])
    }
    // A list of bootstrap peers is often given to each of them.
    byPeer.delete(peerIdOf(parts.did).toString())
    this.#configured = [...byPeer.values()].map((addresses) => ({
      configured: addresses,
      failures: 0,
      misses: 0
    }))
    parts.links.on('connected', (peer) => this.#met(peer))
    parts.links.on('disconnected', (peer) => this.#lost(peer))
  }

  /** What was remembered is only a hint, so the node starts without it if it cannot be read. */
  async load(contacts: readonly PeerContact[] = []): Promise<void> {
    const { book, memory, logger } = this.#parts
    const remembered = await rememberedIn(memory).catch((error: unknown) => {
      logger.warn({ error: messageOf(error) }, 'Could not read the known peers')
      return []
    })
    for (const { did, addresses } of [...contacts, ...remembered]) {
      if (!isDid(did) || did === this.#parts.did) continue
      book.learn(did, addresses)
      this.#remembered.set(did, { did, failures: 0, misses: 0 })
    }
  }

  join(): void {
    const named = new Set(this.#configured.flatMap(({ configured = [] }) => configured.map(targetOf)))
    const others = [...this.#remembered].filter(([did]) => !named.has(peerIdOf(did).toString()))
    const targets = [...this.#configured, ...others.map(([, target]) => target)]
    void Promise.all(targets.map((target) => this.#dial(target))).then(() => this.#joined.resolve())
  }

  joined(): Promise<void> {
    return this.#joined.promise
  }

  /** Why each configured peer that is not connected could not be reached. */
  missing(): string[] {
    return this.#configured.flatMap(({ did, error }) => (this.#isConnected(did) ? [] : (error ?? [])))
  }

  /** The peers that this node has met, with the addresses at which it can dial them. */
  async contacts(): Promise<PeerContact[]> {
    const contacts = await Promise.all(
      [...this.#remembered.keys()].map(async (did) => {
        const addresses = (await this.#parts.book.dialable(did)).map(String)
        const fitting = addresses.filter(({ length }) => length <= NETWORK_LIMITS.addressText)
        return { did, addresses: fitting.slice(0, NETWORK_LIMITS.addressesPerPeer) }
      })
    )
    return contacts.filter(({ addresses }) => addresses.length > 0)
  }

  async stop(): Promise<void> {
    this.#stopped = true
    this.#joined.resolve()
    for (const { timer } of [...this.#configured, ...this.#remembered.values()]) clearTimeout(timer)
    clearTimeout(this.#saveTimer)
    await this.#save()
  }

  #isConnected(did: string | undefined): boolean {
    return did !== undefined && this.#parts.links.best(did) !== undefined
  }

  #met(did: string): void {
    if (this.#parts.links.peers().length === 1) this.onEntry()
    if (!this.#remembered.has(did) && this.#remembered.size >= NETWORK_LIMITS.knownPeers) {
      // A newcomer takes the place of a peer that is gone, never of one that is still there.
      const gone = [...this.#remembered.keys()].find((other) => !this.#isConnected(other))
      if (gone === undefined) return
      this.#forget(gone)
    }
    const target = this.#remembered.get(did) ?? { did, failures: 0, misses: 0 }
    target.misses = 0
    this.#remembered.set(did, target)
    this.#saveSoon()
  }

  #lost(did: string): void {
    const configured = this.#configured.filter((target) => target.did === did)
    for (const target of configured.length > 0 ? configured : [this.#remembered.get(did)]) {
      if (target === undefined) continue
      // A peer that takes a connection and drops it at once is refusing, and gets the same backoff.
      const lasted = performance.now() - (target.since ?? -Infinity) >= NETWORK_LIMITS.lastingConnection
      target.failures = lasted ? 0 : target.failures + 1
      this.#dialLater(target)
    }
  }

  #forget(did: string): void {
    clearTimeout(this.#remembered.get(did)?.timer)
    this.#remembered.delete(did)
  }

  #dialLater(target: Target): void {
    const { redialConfigured, redialFirst, redialRemembered } = NETWORK_LIMITS
    const kept = target.configured !== undefined || this.#remembered.get(target.did ?? '') === target
    if (this.#stopped || !kept) return
    const longest = target.configured === undefined ? redialRemembered : redialConfigured
    // The jitter keeps the peers of a node that restarts from all coming back at once.
    const wait = Math.min(longest, redialFirst * 2 ** target.failures) * (0.5 + Math.random() / 2)
    clearTimeout(target.timer)
    target.timer = setTimeout(() => void this.#dial(target), wait)
  }

  async #dial(target: Target): Promise<void> {
    const { dialer, links, logger } = this.#parts
    const { configured, did = '' } = target
    if (target.dialling === true || this.#isConnected(target.did)) return
    if (configured === undefined && links.peers().length >= NETWORK_LIMITS.enoughPeers)
      return this.#forget(did)
    target.dialling = true
    try {
      const link = await (configured
        ? dialer.dialAddresses(configured.join(' or '), configured)
        : this.#dialRemembered(did))
      target.did = link.peer
      target.since = performance.now()
      target.error = undefined
      if (configured !== undefined || target.failures > 0) this.onEntry()
    } catch (error) {
      if (this.#stopped) return
      // It may quote the peer.
      target.error = messageOf(error).replace(/\p{Cc}/gu, ' ')
      const level = configured !== undefined && target.failures === 0 ? 'warn' : 'debug'
      logger[level]({ error: target.error }, 'Could not reach a known peer; will keep trying')
      target.failures++
      if (links.peers().length > 0) target.misses++
      if (configured === undefined && target.misses >= NETWORK_LIMITS.redials) this.#forget(did)
    } finally {
      target.dialling = false
    }
    if (!this.#isConnected(target.did)) this.#dialLater(target)
  }

  /** In a private overlay, any member that is there in its place will do: it may be the same node with a new key. */
  async #dialRemembered(did: string): Promise<Link> {
    const { book, dialer, gated } = this.#parts
    try {
      return await dialer.dialPeer(did)
    } catch (error) {
      if (!gated || !OTHER_KEY.test(messageOf(error))) throw error
      const direct = (await book.dialable(did)).filter((address) => !isCircuit(address))
      if (direct.length === 0) throw error
      const places = direct.map((address) => address.decapsulateCode(CODE_P2P))
      const link = await dialer.dialAddresses(did, places)
      if (link.peer !== did) this.#forget(did)
      book.learn(link.peer, places.map(String))
      return link
    }
  }

  /** The wait gathers changes, and lets identify bring the peer's addresses. */
  #saveSoon(): void {
    this.#saveTimer ??= setTimeout(() => {
      this.#saveTimer = undefined
      void this.#save()
    }, NETWORK_LIMITS.checkInterval)
  }

  #save(): Promise<void> {
    const { memory, logger } = this.#parts
    const write = async (): Promise<void> => {
      const peers = await this.contacts()
      const text = JSON.stringify(peers)
      if (peers.length === 0 || text === this.#saved) return
      await memory.write(encode({ peers } satisfies PeerContacts))
      this.#saved = text
    }
    return (this.#saving = this.#saving
      .then(write)
      .catch((error: unknown) => logger.warn({ error: messageOf(error) }, 'Could not save the known peers')))
  }
}
