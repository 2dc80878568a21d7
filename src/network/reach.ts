import type { MultiaddrResolver } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { hostsOf, type Scope, scopeOf } from './addresses.js'
import { isDialable, type Preset } from './settings.js'

const SCOPES: Record<Preset, Scope[]> = {
  local: ['loopback'],
  lan: ['loopback', 'private'],
  public: ['loopback', 'private', 'public', 'name']
}

/** Where a node may send traffic: what its preset covers, and the hosts that its user named. */
export class Reach {
  readonly #scopes: Scope[]
  readonly #named: Set<string>

  constructor(preset: Preset, named: Multiaddr[]) {
    this.#scopes = SCOPES[preset]
    this.#named = new Set(named.flatMap(hostsOf))
  }

  covers(address: Multiaddr): boolean {
    const covered = (host: string): boolean => this.#named.has(host) || this.#scopes.includes(scopeOf(host))
    return isDialable(address) && hostsOf(address).every(covered)
  }

  /**
   * libp2p resolves `/dnsaddr` before it asks whether it may dial, so the look-up needs its own guard.
   * What a named host resolves to counts as named.
   */
  guard(resolver: MultiaddrResolver): MultiaddrResolver {
    return {
      canResolve: (address) => resolver.canResolve(address),
      resolve: async (address, options) => {
        if (!this.covers(address)) return []
        const found = await resolver.resolve(address, options)
        if (hostsOf(address).every((host) => this.#named.has(host))) {
          for (const host of found.flatMap(hostsOf)) {
            if (this.#named.size < NETWORK_LIMITS.trackedPeers) this.#named.add(host)
          }
        }
        return found
      }
    }
  }
}
