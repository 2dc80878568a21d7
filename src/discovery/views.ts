import type { Claims, Price, Slo } from '../objects/generated/types.js'
import type { PriceLike } from '../objects/price.js'
import type { Io, JsonSchema } from '../schema/io.js'

/** What to look for. Every field that is given must hold. */
export interface DiscoverQuery {
  /** A name, or a dotted prefix such as `finance.*`. */
  name?: string
  /** `Summarize` or `Summarize(section)`: a contract of that name, or one whose DSL signature has it. */
  signature?: string
  /** A contract's CID or label. */
  capability?: string
  /** What will be sent: it must fit the capability's input. */
  input?: Io
  /** What is needed: the capability's output must fit it. */
  output?: Io
  /** The CID or label of a schema that the contract uses, on either side. */
  schema?: string
  tags?: string[]
  /** A semantic version range, such as `^1.2`. */
  version?: string
  maxPrice?: PriceLike
  slo?: Slo
  /** The most that the contract may declare. */
  sideEffects?: 'none' | 'read' | 'write'
  idempotent?: boolean
  features?: string[]
  /** Words to look for in names, tags and descriptions. The best matches come first. */
  text?: string
  /** Only these DIDs. */
  provider?: string | string[]
  /** Claims that an issuer whom this node trusts has made about the provider, or about its serving of the contract. */
  attested?: Claims
  /** The least trust score, from 0 to 1. An unknown provider has 0.5. */
  minTrust?: number
  /** Names or CIDs of policies that must not rule the listing out. */
  policies?: string[]
}

export interface DiscoverOptions {
  signal?: AbortSignal
  /** Milliseconds to wait for the network. Default 10,000. */
  timeout?: number
  /** Matches in a page, up to 100. */
  limit?: number
  /** The `next` of the page before. */
  cursor?: string
}

interface PortView {
  type: string
  /** The CID of a JSON Schema. */
  schema?: string
}

/** A contract, in the form of `pl.schema/Capability.v1`. */
export interface ContractView<Port = PortView> {
  /** The contract's CID. `id` is the same, under the name that the published format gives it. */
  cid: string
  id: string
  schema: 'pl.schema/Capability.v1'
  name: string
  version: string
  description: string
  io: { input: Port[]; output: Port[] }
  policy_requirements: string[]
  side_effects?: 'none' | 'read' | 'write'
  idempotent: boolean
  /** How a workflow's step calls it, such as `Summarize(section)`. */
  signature?: string
}

/** A contract with its schemas fetched. */
export type Contract = ContractView<PortView & { definition?: JsonSchema }>

/** A contract, and one provider's terms for it. */
export interface Match extends ContractView {
  provider: string
  addresses: string[]
  price: Price
  slo?: Slo
  tags: string[]
  features: string[]
  /** `sunset` is ISO 8601. */
  deprecated?: { successor?: string; sunset?: string }
}

export interface DiscoverResult {
  matches: Match[]
  /** Every source that was asked has answered, and none cut its answer short. */
  complete: boolean
  /** Present when there is another page: pass it as `cursor`. */
  next?: string
  /** Present when nothing matched: what came close, and why it does not fit. */
  nearMisses?: { name: string; cid: string; reason: string }[]
}

export interface BrowseResult extends Omit<DiscoverResult, 'matches'> {
  /** One short line for each contract, for a language model to choose from. */
  listing: string
  /** The whole CID of each line's contract. A line has only its start, which `contract` takes too. */
  cids: string[]
}

export interface CatalogChange {
  event: 'arrived' | 'departed'
  match: Match
}

/** The three paths by which adverts travel. Each is on unless set to `false`. */
export interface DiscoveryPaths {
  gossip?: boolean
  sync?: boolean
  dht?: boolean
}

export type Wait = Pick<DiscoverOptions, 'signal' | 'timeout'>

/** Documents that any member of the overlay may read: schemas, specs, macros and contracts. */
export interface PublicObjects {
  /** Keeps and serves a JSON value, which may hold CIDs, and gives its CID. A label that is in use moves to it. */
  add(value: unknown, options?: { label?: string }): Promise<string>
  /** Takes a CID or a label. What comes from a peer is checked against the CID, and is not kept. */
  get(object: string, options?: Wait): Promise<{ cid: string; value: unknown }>
  /** What this node keeps. A size is in bytes. */
  list(): Promise<{ cid: string; size: number; labels: string[] }[]>
  /** Takes a CID or a label, also that of a declared contract. Peers keep the copies that they have. */
  remove(object: string): Promise<void>
}

/** A contract as `provide` takes it, with the terms on which it is usually served. */
export interface Declaration {
  name: string
  version?: string
  description?: string
  signature?: string
  input?: Io
  output?: Io
  idempotent?: boolean
  sideEffects?: 'none' | 'read' | 'write'
  /** Labels or CIDs. A label need not resolve until the contract is used. */
  policies?: string[]
  price?: PriceLike
  slo?: Slo
  tags?: string[]
  features?: string[]
}

/** As JSON, with its defaults written out. */
export interface FullDeclaration extends Declaration {
  version: string
  description: string
  input: { type: string; schema?: JsonSchema }[]
  output: { type: string; schema?: JsonSchema }[]
  idempotent: boolean
  policies: string[]
}
