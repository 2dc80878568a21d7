import { BlockList, isIP } from 'node:net'
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { NETWORK_LIMITS } from '../objects/limits.js'

/** `special` is what no peer has reason to send us to: unspecified, link-local and multicast addresses. */
export type Scope = 'loopback' | 'private' | 'public' | 'special' | 'name'

function ranges(...subnets: string[]): BlockList {
  const list = new BlockList()
  for (const subnet of subnets) {
    const [network = '', bits] = subnet.split('/')
    list.addSubnet(network, Number(bits), isIP(network) === 4 ? 'ipv4' : 'ipv6')
  }
  return list
}

const RANGES: [Scope, BlockList][] = [
  ['loopback', ranges('127.0.0.0/8', '::1/128')],
  ['private', ranges('10.0.0.0/8', '100.64.0.0/10', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7')],
  ['special', ranges('0.0.0.0/8', '169.254.0.0/16', '224.0.0.0/3', '::/128', 'fe80::/10', 'ff00::/8')]
]

/** The WebSocket transport connects to the `sni` name where there is one, so that is a host too. */
const HOST_PROTOCOLS = new Set(['ip4', 'ip6', 'dns', 'dns4', 'dns6', 'dnsaddr', 'sni'])

export function scopeOf(host: string): Scope {
  const version = isIP(host)
  if (version === 0) return 'name'
  return RANGES.find(([, list]) => list.check(host, version === 4 ? 'ipv4' : 'ipv6'))?.[0] ?? 'public'
}

/** Every host that dialling `address` may contact. For a circuit, that is its relay. */
export function hostsOf(address: Multiaddr): string[] {
  return address
    .getComponents()
    .flatMap(({ name, value }) =>
      HOST_PROTOCOLS.has(name) && value !== undefined ? [value.toLowerCase()] : []
    )
}

export function isLoopback(address: Multiaddr): boolean {
  const hosts = hostsOf(address)
  return hosts.length > 0 && hosts.every((host) => host === 'localhost' || scopeOf(host) === 'loopback')
}

/** The names of its protocols with spaces between them, such as `ip4 tcp ws`. */
export function protocolsOf(address: Multiaddr): string {
  return address
    .getComponents()
    .map(({ name }) => name)
    .join(' ')
}

/** Whether `address` stands for others, which are in a DNS record. */
export function isDnsaddr(address: Multiaddr): boolean {
  return protocolsOf(address).startsWith('dnsaddr')
}

export function isCircuit(address: Multiaddr): boolean {
  return protocolsOf(address).includes('p2p-circuit')
}

/** The peer id that `address` ends in. */
export function targetOf(address: Multiaddr): string | undefined {
  const last = address.getComponents().at(-1)
  return last?.name === 'p2p' ? last.value : undefined
}

/** The peer id of the relay, if `address` is a circuit. */
export function relayOf(address: Multiaddr): string | undefined {
  return isCircuit(address) ? targetOf(address.decapsulate('/p2p-circuit')) : undefined
}

export function withTarget(address: Multiaddr, peerId: string): Multiaddr {
  return targetOf(address) === undefined ? address.encapsulate(`/p2p/${peerId}`) : address
}

export function withPort(address: Multiaddr, port: number): Multiaddr {
  return multiaddr(address.toString().replace(/\/tcp\/\d+/, `/tcp/${port}`))
}

export function parseAddress(text: string): Multiaddr | undefined {
  try {
    return text.length > NETWORK_LIMITS.addressText ? undefined : multiaddr(text)
  } catch {
    return undefined
  }
}
