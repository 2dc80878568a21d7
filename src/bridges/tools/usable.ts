import rcompare from 'semver/functions/rcompare.js'
import validVersion from 'semver/functions/valid.js'
import type { DiscoverQuery, Match, PervasiveNode } from '../../node/index.js'
import { dids, invalidArgument } from '../../objects/arguments.js'
import { TOOL_LIMITS } from '../../objects/limits.js'
import { namesLoopback } from '../../objects/loopback.js'
import { hasShape } from '../../objects/shape.js'

/** Which capabilities become tools. */
export interface Selection {
  /** Names, and prefixes such as `finance.*`. None: everything, while that is few enough. */
  expose: string[]
  /** As in `call`. */
  provider?: string | string[]
  mayCall?(name: string): boolean
}

export function checkSelection({ expose, provider }: Selection): void {
  if (!Array.isArray(expose) || expose.length > TOOL_LIMITS.patterns) {
    throw invalidArgument(`expose takes a list of up to ${TOOL_LIMITS.patterns} patterns`)
  }
  for (const pattern of expose) {
    const name: unknown = typeof pattern === 'string' ? pattern.replace(/\.\*$/, '') : pattern
    if (name === '*' || hasShape('CapabilityName', name)) continue
    throw invalidArgument(
      `${JSON.stringify(pattern)} is no pattern. Give a name, a prefix such as text.*, or *.`
    )
  }
  if (provider !== undefined && !isAnyone(provider) && dids('provider', provider).length === 0) {
    throw invalidArgument('provider is an empty list')
  }
}

export function covers(pattern: string, name: string): boolean {
  return pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern
}

/** For each name, the best contract among the providers to which `call` would send an input. */
export async function usableMatches(
  node: PervasiveNode,
  { expose, provider, mayCall }: Selection,
  signal?: AbortSignal
): Promise<Match[]> {
  const most = expose.length === 0 ? TOOL_LIMITS.unaskedTools : TOOL_LIMITS.tools
  const best = new Map<string, Match>()
  const read = async (name: string): Promise<void> => {
    for await (const match of matchesOf(node, name, provider, signal)) {
      if (mayCall?.(match.name) === false) continue
      const rival = best.get(match.name)
      if (rival === undefined || order(match, rival, node.did) < 0) best.set(match.name, match)
      if (best.size > most) return
    }
  }
  await Promise.all((expose.length === 0 ? ['*'] : expose).map(read))
  if (expose.length === 0 && best.size > most) return []
  return [...best.values()].sort((one, other) => (one.name < other.name ? -1 : 1)).slice(0, most)
}

async function* matchesOf(
  node: PervasiveNode,
  name: string,
  provider: Selection['provider'],
  signal: AbortSignal | undefined
): AsyncGenerator<Match> {
  const options = { signal, timeout: TOOL_LIMITS.listingWait }
  async function* pages(query: DiscoverQuery): AsyncGenerator<Match> {
    let cursor: string | undefined
    for (let page = 0; page < TOOL_LIMITS.discoveryPages; page++) {
      const { matches, next } = await node.discover(query, { ...options, cursor })
      yield* matches
      if ((cursor = next) === undefined) return
    }
  }

  // Only members have adverts in a private overlay.
  if (provider === undefined ? node.status().private : isAnyone(provider)) return yield* pages({ name })
  if (provider !== undefined) return yield* pages({ name, provider })
  // The open query comes first, since it shows providers on this machine that the node has not met.
  const { matches, next } = await node.discover({ name }, options)
  await meetNeighbours(node, matches, options)
  const known = await knownProviders(node)
  if (next === undefined) return yield* matches.filter((match) => known.includes(match.provider))
  // Strangers must not crowd them out.
  for (let from = 0; from < known.length; from += TOOL_LIMITS.queryProviders) {
    yield* pages({ name, provider: known.slice(from, from + TOOL_LIMITS.queryProviders) })
  }
}

/** Only a connection shows that a provider is on this machine. Asking for an Offer makes one, and sends no input. */
async function meetNeighbours(
  node: PervasiveNode,
  matches: Match[],
  options: { signal?: AbortSignal; timeout: number }
): Promise<void> {
  const met = new Set([node.did, ...node.peers().map(({ did }) => did)])
  const unmet = matches.filter(
    ({ provider, addresses }) => !met.has(provider) && addresses.some(namesLoopback)
  )
  const contracts = [...new Map(unmet.map(({ provider, cid }) => [provider, cid]))]
  await Promise.allSettled(
    contracts.slice(0, TOOL_LIMITS.neighbours).map(async ([provider, cid]) => {
      for (const offer of await node.offers(cid, { ...options, provider })) await node.decline(offer)
    })
  )
}

async function knownProviders(node: PervasiveNode): Promise<string[]> {
  const trusted = (await node.trust.list()).filter(({ retired }) => !retired)
  const local = node.peers().filter(({ route }) => route === 'loopback')
  return [...new Set([node.did, ...[...trusted, ...local].map(({ did }) => did)])]
}

/** What is not deprecated, then the newest, then this node's own, then the cheapest. The CID settles the rest. */
function order(one: Match, other: Match, self: string): number {
  const versions = [one, other].map(({ version }) => validVersion(version, { loose: true }) ?? '0.0.0')
  return (
    Number(one.deprecated !== undefined) - Number(other.deprecated !== undefined) ||
    rcompare(versions[0] ?? '', versions[1] ?? '') ||
    Number(other.provider === self) - Number(one.provider === self) ||
    Number(one.price.amount) - Number(other.price.amount) ||
    (one.cid < other.cid ? -1 : 1)
  )
}

const isAnyone = (provider: string | string[]): boolean => [provider].flat().includes('anyone')
