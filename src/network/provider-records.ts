import { PervasiveError } from '../objects/errors.js'
import type { PeerContact } from '../objects/generated/types.js'
import { NETWORK_LIMITS } from '../objects/limits.js'

interface Provider {
  addresses: string[]
  /** When each key lapses. Oldest first. */
  keys: Map<string, number>
}

/** The provider records that this node holds for others. When it is full, the peer with the most gives way. */
export class ProviderRecords {
  readonly #providers = new Map<string, Provider>()
  readonly #byKey = new Map<string, Set<string>>()
  readonly #now: () => number
  #size = 0

  constructor(now: () => number) {
    this.#now = now
  }

  has(did: string): boolean {
    return this.#providers.has(did)
  }

  add(did: string, keys: string[], addresses: string[]): void {
    if (keys.length === 0) return
    if (!this.has(did) && this.#providers.size >= NETWORK_LIMITS.trackedPeers) {
      throw new PervasiveError('OVERLOADED', 'The peer holds the records of too many providers')
    }
    const provider = this.#providers.get(did) ?? { addresses, keys: new Map<string, number>() }
    provider.addresses = addresses
    this.#providers.set(did, provider)
    const expiry = this.#now() + NETWORK_LIMITS.recordLifetime
    for (const key of keys) {
      if (!provider.keys.delete(key)) this.#size++
      provider.keys.set(key, expiry)
      this.#byKey.set(key, (this.#byKey.get(key) ?? new Set<string>()).add(did))
    }
    this.#dropWhile(did, provider, () => provider.keys.size > NETWORK_LIMITS.recordsPerPeer)
    const full = (): boolean => this.#size > NETWORK_LIMITS.records
    while (full()) {
      const largest = [...this.#providers].reduce((a, b) => (b[1].keys.size > a[1].keys.size ? b : a))
      this.#dropWhile(...largest, full)
    }
  }

  /** Past the limit of one reply, a run that starts at random, so that different holders name different ones. */
  get(key: string): PeerContact[] {
    const now = this.#now()
    const live = [...(this.#byKey.get(key) ?? [])].flatMap((did) => {
      const provider = this.#providers.get(did)
      return provider !== undefined && (provider.keys.get(key) ?? 0) > now
        ? { did, addresses: provider.addresses }
        : []
    })
    const start = Math.floor(Math.random() * live.length)
    return [...live.slice(start), ...live.slice(0, start)].slice(0, NETWORK_LIMITS.providersPerReply)
  }

  remove(did: string): void {
    const provider = this.#providers.get(did)
    if (provider !== undefined) this.#dropWhile(did, provider, () => true)
  }

  dropExpired(): void {
    const now = this.#now()
    for (const [did, provider] of this.#providers) this.#dropWhile(did, provider, (expiry) => expiry <= now)
  }

  #dropWhile(did: string, { keys }: Provider, condition: (expiry: number) => boolean): void {
    for (const [key, expiry] of keys) {
      if (!condition(expiry)) return
      keys.delete(key)
      this.#size--
      const providers = this.#byKey.get(key)
      providers?.delete(did)
      if (providers?.size === 0) this.#byKey.delete(key)
    }
    this.#providers.delete(did)
  }
}
