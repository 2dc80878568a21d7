import { LRUCache } from 'lru-cache'
import { LIMITS, NETWORK_LIMITS } from '../objects/limits.js'
import type { Clock } from '../objects/notary.js'
import { hasShape, shaped } from '../objects/shape.js'
import { within } from '../objects/waiting.js'
import { hostsOf, isCircuit, isLoopback, relayOf, scopeOf } from './addresses.js'
import type { Host } from './host.js'
import type { Finding } from './interfaces.js'
import type { Introductions } from './introductions.js'
import { type KnownPeers, OTHER_KEY } from './known-peers.js'
import type { Link } from './link.js'
import type { Links } from './links.js'
import { PING } from './methods.js'
import type { Settings } from './settings.js'

const RPC_PROTOCOL = /^\/pervasive\/([^/]+)\/rpc\/\d+$/

/** What to do about a failed dial, by the text of its error. The first that matches holds. */
const DIAL_ADVICE: [RegExp, string][] = [
  [/ECONNREFUSED/, 'Nothing listens on that port. Start the peer, or correct the port.'],
  [
    /ENOTFOUND|EAI_AGAIN|DNS|no valid addresses/,
    'Its name does not resolve. Correct the name, or give an IP address.'
  ],
  [/not in this overlay/, 'Start both nodes with the same overlay name.'],
  [/not a member|membership|has a ticket/, 'See the membership check, on both nodes.'],
  [OTHER_KEY, 'Another node answers there. Copy the address again from the peer.'],
  [/dial self/, "That is this node's own address. Remove it from the peers."],
  [
    /Missing newline|Message length/,
    'It does not speak as this node does. If either is in a private overlay, both need a ticket for it.'
  ],
  [/(?:)/, 'Check that the peer runs, and that its firewall or NAT lets that TCP port in.']
]

const ALONE_ADVICE: Record<Settings['preset'], string> = {
  local: 'Give it the address of a peer (--peer), or let it search the LAN (--network lan).',
  lan: 'Start another node of this overlay on the LAN and let UDP port 5353 through, or give an address (--peer).',
  public: 'Give it the address of a bootstrap peer (--peer), or start another node of this overlay.'
}

export interface DoctorParts {
  host: Host
  links: Links
  known: KnownPeers
  introductions: Introductions
  now: Clock
  stopped: AbortSignal
}

function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`
}

/** Says why a node is alone or cannot be reached. It contacts only peers that are connected. */
export class Doctor {
  readonly #settings: Settings
  readonly #parts: DoctorParts
  readonly #otherOverlays = new LRUCache<string, true>({
    max: NETWORK_LIMITS.doctorSample,
    ttl: NETWORK_LIMITS.doctorMemory
  })
  #dialledFromAfar = false

  constructor(settings: Settings, parts: DoctorParts) {
    this.#settings = settings
    this.#parts = parts
    parts.host.libp2p.addEventListener('peer:identify', ({ detail: { protocols } }) => {
      const overlay = protocols
        .map((protocol) => RPC_PROTOCOL.exec(protocol)?.[1])
        .find((name) => name !== undefined)
      if (overlay !== settings.overlay && hasShape('OverlayId', overlay))
        this.#otherOverlays.set(overlay, true)
    })
    parts.links.on('link', ({ connection, route }) => {
      if (route === 'direct' && connection.direction === 'inbound') this.#dialledFromAfar = true
    })
  }

  async examine(): Promise<Finding[]> {
    return [
      this.#port(),
      ...this.#peers(),
      this.#overlay(),
      ...(await this.#clock()),
      ...this.#relay(),
      ...this.#rendezvous()
    ]
  }

  #port(): Finding {
    const check = 'port'
    const listening = this.#parts.host.listening().filter((address) => !isCircuit(address))
    const message = listening.length === 0 ? 'Listens on no port' : `Listens on ${listening.join(', ')}`
    const { announce, bootstrap, exposed } = this.#settings
    if (exposed && announce.length === 0 && listening.every(isLoopback)) {
      const advice = 'To take connections from other machines, listen on /ip4/0.0.0.0/tcp/PORT (--listen).'
      return { check, status: 'warning', message: `${message}, which no other machine can dial`, advice }
    }
    if (exposed && (bootstrap || announce.length > 0) && !this.#dialledFromAfar) {
      const advice =
        'If peers fail to join, open that TCP port in the firewall, and announce the outside address (--announce).'
      return {
        check,
        status: 'warning',
        message: `${message}, but no other machine has connected yet`,
        advice
      }
    }
    return { check, status: 'ok', message }
  }

  #peers(): Finding[] {
    const check = 'peers'
    const connected = this.#parts.links.peers().length
    const missing = this.#parts.known.missing().map((error): Finding => ({
      check: 'dial',
      status: connected === 0 ? 'problem' : 'warning',
      message: error,
      advice: DIAL_ADVICE.find(([pattern]) => pattern.test(error))?.[1]
    }))
    if (connected > 0)
      return [{ check, status: 'ok', message: `Connected to ${count(connected, 'peer')}` }, ...missing]
    const expected = missing.length > 0
    const advice = expected
      ? 'It keeps dialling its peers; see why each failed.'
      : this.#settings.gate === undefined
        ? ALONE_ADVICE[this.#settings.preset]
        : 'A private node searches for nobody. Start another member, or give the address of one (--peer).'
    return [
      { check, status: expected ? 'problem' : 'warning', message: 'This node is alone', advice },
      ...missing
    ]
  }

  #overlay(): Finding {
    const check = 'overlay'
    const message = `In the overlay "${this.#settings.overlay}"`
    const others = [...this.#otherOverlays.keys()].map((name) => `"${name}"`)
    if (others.length === 0) return { check, status: 'ok', message }
    return {
      check,
      status: this.#parts.links.peers().length === 0 ? 'problem' : 'warning',
      message: `${message}, but met nodes of ${others.join(', ')}`,
      advice: 'Nodes of different overlays do not see each other. Start them with the same name (--overlay).'
    }
  }

  async #clock(): Promise<Finding[]> {
    const check = 'clock'
    const { links } = this.#parts
    const sample = links
      .peers()
      .slice(0, NETWORK_LIMITS.doctorSample)
      .flatMap((peer) => links.best(peer) ?? [])
    const leads = (await Promise.all(sample.map((link) => this.#leadOver(link)))).flat().sort((a, b) => a - b)
    const median = leads[Math.floor(leads.length / 2)]
    if (median === undefined) return []
    const tolerated = LIMITS.clockSkew / 2
    const apart = leads.filter((lead) => Math.abs(lead) > tolerated).length
    if (apart === 0)
      return [{ check, status: 'ok', message: `The clock agrees with ${count(leads.length, 'peer')}` }]
    const advice = `Synchronise the clocks (NTP). Messages are refused past ${LIMITS.clockSkew / 1000} s.`
    if (Math.abs(median) <= tolerated) {
      return [
        {
          check,
          status: 'warning',
          message: `The clock differs from that of ${count(apart, 'peer')}`,
          advice
        }
      ]
    }
    const message = `The clock is ${Math.round(Math.abs(median) / 1000)} s ${median > 0 ? 'ahead of' : 'behind'} its peers`
    return [{ check, status: Math.abs(median) > LIMITS.clockSkew ? 'problem' : 'warning', message, advice }]
  }

  /** How far this node's clock is ahead of the peer's; nothing if the peer does not say. */
  async #leadOver(link: Link): Promise<number[]> {
    const { now, stopped } = this.#parts
    const sent = now()
    try {
      const reply = await within(NETWORK_LIMITS.doctorTimeout, 'A ping', [stopped], (signal) =>
        link.request(PING, undefined, signal)
      )
      return [(sent + now()) / 2 - shaped('PingReply', reply).time]
    } catch {
      return []
    }
  }

  #relay(): Finding[] {
    const check = 'relay'
    const { bootstrap, exposed, listen, preset } = this.#settings
    if (bootstrap) return [{ check, status: 'ok', message: 'Serves as a relay' }]
    const addresses = this.#parts.host.addresses()
    const relays = new Set(addresses.flatMap((address) => relayOf(address) ?? [])).size
    if (relays > 0)
      return [{ check, status: 'ok', message: `Can be reached through ${count(relays, 'relay')}` }]
    if (!exposed && listen.length > 0) return []
    const needed = preset === 'lan' ? ['private', 'public', 'name'] : ['public', 'name']
    const addressable = addresses.flatMap(hostsOf).some((host) => needed.includes(scopeOf(host)))
    if (addressable)
      return [{ check, status: 'ok', message: 'Has no relay, and an address that peers can dial' }]
    const message = 'Has no relay and no public address, so nodes on other networks cannot dial it'
    const advice =
      'Add a peer that runs with --bootstrap (--peer), or forward a port and announce it (--announce).'
    return [{ check, status: 'warning', message, advice }]
  }

  #rendezvous(): Finding[] {
    const check = 'rendezvous'
    const { error, visited = false } = this.#parts.introductions.rendezvous ?? {}
    if (!visited) return []
    if (error === undefined) return [{ check, status: 'ok', message: 'Visited the rendezvous' }]
    const advice = 'Allow DNS and outgoing TCP, or give the address of a bootstrap peer (--peer).'
    return [{ check, status: 'warning', message: `The rendezvous failed. ${error}`, advice }]
  }
}
