import type { Multiaddr } from '@multiformats/multiaddr'
import { PervasiveError } from '../objects/errors.js'
import { hasShape } from '../objects/shape.js'
import { hostsOf, isLoopback, parseAddress, protocolsOf, scopeOf } from './addresses.js'
import type { Gate, NetworkOptions } from './interfaces.js'

export const DEFAULT_OVERLAY = 'main'

const PRESETS = ['local', 'lan', 'public'] as const
export type Preset = (typeof PRESETS)[number]

/** The well-known way into the public IPFS DHT. */
const IPFS_BOOTSTRAP = [
  'QmNnooDu7bfjPFoTZYxMNLWUQJyrVwtbZg5gBMjTezGAJN',
  'QmQCU2EcMqAqQPR2i9bChDtGNJchTbq5TbXJJ16u19uLTa',
  'QmbLHAnMoJPWSCR5Zhtx6BHJX9KiKNN6tpvbUcqanj75Nb',
  'QmcZf59bWwK5XFi76CZX8cbJ4BhTzzA3gU1ZjYZcYW3dwt'
].map((peerId) => `/dnsaddr/bootstrap.libp2p.io/p2p/${peerId}`)

/** The forms that an address may take, as the names of its protocols. */
const DIRECT = '(ip[46]|dns[46]?) tcp( ws| wss| tls( sni)? ws)?'
const LISTENABLE = /^ip[46] tcp( ws)?$/
const DIALABLE = new RegExp(`^(${DIRECT}|dnsaddr)( p2p( p2p-circuit p2p)?)?$`)

/** `NetworkOptions`, checked and with the defaults filled in. */
export interface Settings {
  preset: Preset
  overlay: string
  listen: Multiaddr[]
  announce: Multiaddr[]
  peers: Multiaddr[]
  bootstrap: boolean
  rendezvous: Multiaddr[]
  /** The addresses that the user gave: those of `peers`, and those in a ticket. */
  named: Multiaddr[]
  /** Present in a private overlay. */
  gate?: Gate
  /** Whether the node listens, announces or dials beyond loopback. */
  exposed: boolean
}

function invalid(option: string, value: unknown, advice: string): PervasiveError {
  const shown = typeof value === 'string' ? JSON.stringify(value) : `this ${typeof value}`
  return new PervasiveError('INVALID_ARGUMENT', `${option} cannot be ${shown}: ${advice}`)
}

/** Whether a transport of ours can dial `address`. */
export function isDialable(address: Multiaddr): boolean {
  return DIALABLE.test(protocolsOf(address))
}

function addressesIn(option: string, values: unknown, form: RegExp): Multiaddr[] {
  if (!Array.isArray(values)) throw invalid(option, values, 'give a list of multiaddrs')
  return [...new Set<unknown>(values)].map((value) => {
    const address = typeof value === 'string' ? parseAddress(value) : undefined
    if (address !== undefined && form.test(protocolsOf(address))) return address
    const example = form === LISTENABLE ? '/ip4/0.0.0.0/tcp/4001' : '/ip4/192.0.2.1/tcp/4001'
    throw invalid(option, value, `give a TCP or WebSocket multiaddr, such as ${example} or ${example}/ws`)
  })
}

/** Nobody reads a ticket before pasting it, so it cannot name a link-local or multicast address. */
function addressesInTicket(gate: Gate | undefined): Multiaddr[] {
  return (gate?.contacts ?? [])
    .flatMap(({ addresses }) => addresses.flatMap((text) => parseAddress(text) ?? []))
    .filter((address) => hostsOf(address).every((host) => scopeOf(host) !== 'special'))
}

/** Throws `INVALID_ARGUMENT`, naming the option and the value at fault. */
export function settingsFrom(options: NetworkOptions, gate?: Gate): Settings {
  const { network: preset = 'local', overlay = DEFAULT_OVERLAY, bootstrap = false } = options
  if (!PRESETS.includes(preset)) throw invalid('network', preset, 'choose local, lan or public')
  if (!hasShape('OverlayId', overlay)) {
    const advice = 'use up to 64 of a-z, 0-9, ".", "_" and "-", and start with a letter or digit'
    throw invalid('overlay', overlay, advice)
  }
  if (typeof bootstrap !== 'boolean') throw invalid('bootstrap', bootstrap, 'give true or false')

  const anyPort = `/ip4/${preset === 'local' ? '127.0.0.1' : '0.0.0.0'}/tcp/0`
  const listen = addressesIn('listen', options.listen ?? [anyPort], LISTENABLE)
  const announce = addressesIn('announce', options.announce ?? [], DIALABLE)
  const peers = addressesIn('peers', options.peers ?? [], DIALABLE)
  const wellKnown = preset === 'public' && gate === undefined ? IPFS_BOOTSTRAP : []
  const rendezvous = addressesIn('rendezvous', options.rendezvous ?? wellKnown, DIALABLE)
  if (rendezvous.length > 0 && preset !== 'public') {
    throw invalid('network', preset, 'a rendezvous is used only by the public network')
  }
  if (rendezvous.length > 0 && gate !== undefined) {
    throw invalid('rendezvous', rendezvous.join(), 'a private overlay has none. Give its members as peers')
  }
  const named = [...peers, ...addressesInTicket(gate)]
  const exposed = preset !== 'local' || ![...listen, ...announce, ...named].every(isLoopback)
  return { preset, overlay, listen, announce, peers, bootstrap, rendezvous, named, gate, exposed }
}
