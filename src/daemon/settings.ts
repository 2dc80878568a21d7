import { multiaddr } from '@multiformats/multiaddr'
import type { NetworkOptions } from '../network/interfaces.js'
import { LIMITS } from '../objects/limits.js'
import { faultIn, lineAt } from '../reader/fault.js'
import { parseJson } from '../reader/json.js'
import { readText } from '../reader/text.js'
import type { GatewaySettings } from './gateway/settings.js'
import { choice, closed, flag, integer, list, type Shape, text } from './shape.js'
import { checked } from './validation.js'

export interface Settings extends NetworkOptions, GatewaySettings {
  /** The port of the HTTP API, on loopback. Default: a free one. */
  apiPort?: number
  /** The milliseconds that running tasks get to end when the daemon stops. */
  drain?: number
  /** DIDs that co-sign this node's checkpoints. */
  witnesses?: string[]
}

const ADDRESS_LISTS = ['listen', 'announce', 'peers', 'rendezvous'] as const

const SETTINGS = closed({}, {
  network: choice(['local', 'lan', 'public']),
  overlay: text(),
  listen: list(text()),
  announce: list(text()),
  peers: list(text()),
  bootstrap: flag(),
  rendezvous: list(text()),
  witnesses: list(text()),
  gateway: text(),
  publicUrl: text(),
  expose: list(text()),
  pushAllow: list(text()),
  gatewayProviders: list(text()),
  apiPort: integer(undefined, { maximum: 65_535 }),
  drain: integer(undefined, { maximum: LIMITS.longestTask })
} satisfies { [Key in keyof Required<Settings>]: Shape<Settings[Key]> })

export async function readSettings(path: string): Promise<Settings> {
  const content = await readText(path)
  const lineOf = (word: string | undefined): number =>
    lineAt(content, word === undefined ? 0 : Math.max(0, content.indexOf(JSON.stringify(word))))
  const settings = checked(SETTINGS, parseJson(content, path), (fault, field) =>
    faultIn(path, lineOf(field), fault)
  )
  for (const address of ADDRESS_LISTS.flatMap((key) => settings[key] ?? [])) {
    checkAddress(address, path, lineOf(address))
  }
  return settings
}

/** One multiaddr a line. `#` starts a comment. */
export async function readPeerList(path: string): Promise<string[]> {
  return (await readText(path)).split('\n').flatMap((line, index) => {
    const address = line.replace(/#.*/, '').trim()
    return address === '' ? [] : [checkAddress(address, path, index + 1)]
  })
}

function checkAddress(address: string, path: string, line: number): string {
  try {
    if (/^\/[!-~]+$/.test(address)) return multiaddr(address).toString()
  } catch {
    // The library's own message says less than an example does.
  }
  const example = '/ip4/192.0.2.1/tcp/4001/p2p/12D3Koo…'
  throw faultIn(path, line, `${JSON.stringify(address)} is not a multiaddr. One looks like ${example}`)
}
