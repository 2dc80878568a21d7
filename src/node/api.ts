import type { Metrics } from '@libp2p/interface'
import type {
  BrowseResult,
  CatalogChange,
  Contract,
  Declaration,
  DiscoverOptions,
  DiscoverQuery,
  DiscoverResult,
  DiscoveryPaths,
  FullDeclaration,
  Match,
  PublicObjects
} from '../discovery/views.js'
import type {
  CallOptions,
  CallResult,
  ChoiceOptions,
  Handler,
  Offer,
  ProvideOptions,
  QuorumOptions,
  QuorumResult,
  ScoredOffer,
  Target,
  TaskHandle,
  TaskOptions,
  TaskStream
} from '../exchange/options.js'
import type { PolicyApi } from '../exchange/policy/policy-desk.js'
import type { Finding, NetworkOptions, PeerInfo } from '../network/interfaces.js'
import type { StoredFile } from '../objects/content.js'
import type { Logger } from '../objects/logger.js'
import type { PriceLike } from '../objects/price.js'
import type { Watcher } from '../objects/watcher.js'
import type { Messages, Observing } from '../observe/views.js'
import type { Io } from '../schema/io.js'
import type { BackingUp, Erasing, History, Inclusion } from '../store/views.js'
import type { OverlayApi } from '../trust/overlay/views.js'
import type { Scorer, TrustApi } from '../trust/views.js'
import type { Witnessing } from '../trust/witness/views.js'
import type { ShownHistory } from './history.js'

export interface NodeOptions extends NetworkOptions {
  /** The data folder, which holds the key and the store. Without one, both are in memory. */
  dir?: string
  discovery?: DiscoveryPaths
  /** DIDs whose claims count here and to which input may go, beside those that `trust.add` has stored. */
  trusted?: string[]
  scorer?: Scorer
  /** DIDs that co-sign this node's checkpoints, and whose checkpoints it co-signs. */
  witnesses?: string[]
  /** Default: nothing is reported. */
  logger?: Logger
  /** @internal A daemon's metrics. */
  monitor?: Watcher & { libp2p: Metrics }
}

export interface NodeStatus {
  did: string
  addresses: string[]
  overlay: string
  network: 'local' | 'lan' | 'public'
  /** Whether it is in a private overlay. */
  private: boolean
  /** Whether the node listens or dials beyond loopback. */
  exposed: boolean
  peers: number
  /** What this node provides. */
  capabilities: Match[]
  /** Live adverts of other nodes. */
  catalog: number
  /** Tasks that this node is running now. */
  running: number
  /** Entries in the log. */
  log: number
}

export interface PervasiveNode extends History, BackingUp, Erasing, Observing, TrustApi, Witnessing {
  readonly did: string
  /** Multiaddrs that others can pass as `peers`. */
  readonly addresses: string[]

  readonly policy: PolicyApi
  readonly objects: PublicObjects
  readonly messages: Messages
  /** For a node whose folder belongs to a private overlay. */
  readonly overlay: OverlayApi

  /** Serves a capability until `withdraw` or `stop`. The same name and version replaces the earlier one. */
  provide<
    const Input extends Io = 'text/plain',
    const Output extends Io = 'text/plain',
    Streamed extends boolean = false
  >(
    capability: ProvideOptions<Input, Output, Streamed>,
    handler: Handler<Input, Output, Streamed>
  ): Promise<Match>
  /** Takes a name, for all its versions, or a contract's CID or label. Tasks that are running go on. */
  withdraw(capability: string): Promise<void>

  /** A string is a name, a dotted prefix, a DSL signature, or a contract's CID or label. */
  discover(query?: string | DiscoverQuery, options?: DiscoverOptions): Promise<DiscoverResult>
  /** As `discover`, with about 30 tokens for each contract. */
  browse(query?: string | DiscoverQuery, options?: DiscoverOptions): Promise<BrowseResult>
  /** Reports what matches now, then every arrival and departure, until `signal` aborts or the node stops. */
  watch(query?: string | DiscoverQuery, options?: { signal?: AbortSignal }): AsyncIterable<CatalogChange>
  contract(cid: string, options?: { signal?: AbortSignal; timeout?: number }): Promise<Contract>
  /** Keeps a contract under a local label, which then stands wherever its CID can. Peers are told nothing. */
  declare(label: string, declaration: Declaration): Promise<void>
  /** @internal Forgets these labels of objects and contracts. The objects stay. */
  dropLabels(labels: string[]): Promise<void>
  /** Takes a contract's CID or label, and gives the options with which `provide` serves that contract. */
  declaration(
    contract: string,
    options?: { signal?: AbortSignal; timeout?: number }
  ): Promise<FullDeclaration>

  /** Resolves only once the receipt is on disk on both sides. */
  call<Output = unknown>(target: Target, input?: unknown, options?: CallOptions): Promise<CallResult<Output>>
  /** The task starts when the loop does, and its handler is held back while the loop is slow. */
  stream<Chunk = unknown>(target: Target, input?: unknown, options?: CallOptions): TaskStream<Chunk>
  /** Resolves with the task's id once a provider has it. The task outlives a restart of this node. */
  submit(
    target: Target,
    input?: unknown,
    options?: Omit<CallOptions, 'onProgress' | 'onQuestion'>
  ): Promise<string>
  task(id: string): TaskHandle
  /** Runs one task on several providers, and gives the output on which enough of them agree. */
  quorum<Output = unknown>(
    target: Target,
    input: unknown,
    options: QuorumOptions
  ): Promise<QuorumResult<Output>>

  /** Sends an Intent and gives the Offers, best first. `inputSize`, in bytes, is for providers that quote by it. */
  offers(target: Target, options?: ChoiceOptions & { inputSize?: number }): Promise<ScoredOffer[]>
  /** Gives the provider's new Offer, which replaces this one, or throws `NO_PROVIDER` if it walks away. */
  counter(offer: Offer | string, price: PriceLike): Promise<Offer>
  decline(offer: Offer | string): Promise<void>
  /** As `call`, under this Offer and no other. It can be accepted as often as it has tasks. */
  accept<Output = unknown>(
    offer: Offer | string,
    input?: unknown,
    options?: Omit<TaskOptions, 'conversation'>
  ): Promise<CallResult<Output>>

  /** Stores data of any size, to pass to tasks by CID. Only the providers of those tasks can read it. */
  put(
    data: string | Uint8Array | AsyncIterable<Uint8Array>,
    options?: { type?: string; label?: string }
  ): Promise<StoredFile>
  /** Takes a CID or a label. */
  get(file: string): Promise<StoredFile>

  /** @internal */
  trace: ShownHistory['trace']
  /** @internal */
  spannedTrace: ShownHistory['spannedTrace']

  /** Asks a receipt's provider to prove that it stands in its log. Later exports of the trace hold the proof. */
  prove(receipt: string, options?: { signal?: AbortSignal; timeout?: number }): Promise<Inclusion>

  status(): NodeStatus
  peers(): PeerInfo[]
  /** Says why the node is alone or unreachable, and what to do. */
  doctor(): Promise<Finding[]>
  /** Gives running tasks `drain` ms to end (default 5,000), fails the rest, and releases everything. */
  stop(options?: { drain?: number }): Promise<void>
}
