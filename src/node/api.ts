import type {
  BrowseResult,
  CatalogChange,
  Contract,
  DiscoverOptions,
  DiscoverQuery,
  DiscoverResult,
  DiscoveryPaths,
  Match
} from '../discovery/views.js'
import type { CallOptions, CallResult, Handler, ProvideOptions, Target } from '../exchange/options.js'
import type { Finding, NetworkOptions, PeerInfo } from '../network/interfaces.js'
import type { Logger } from '../objects/logger.js'
import type { Io } from '../schema/io.js'
import type { History, Inclusion } from '../store/views.js'

export interface NodeOptions extends NetworkOptions {
  /** The data folder, which holds the key and the store. Without one, both are in memory. */
  dir?: string
  discovery?: DiscoveryPaths
  /** Default: nothing is reported. */
  logger?: Logger
}

export interface NodeStatus {
  did: string
  addresses: string[]
  overlay: string
  network: 'local' | 'lan' | 'public'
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

export interface PervasiveNode extends History {
  readonly did: string
  /** Multiaddrs that others can pass as `peers`. */
  readonly addresses: string[]

  /** Serves a capability until `withdraw` or `stop`. The same name and version replaces the earlier one. */
  provide<const Input extends Io = 'text/plain', const Output extends Io = 'text/plain'>(
    capability: ProvideOptions<Input, Output>,
    handler: Handler<Input, Output>
  ): Promise<Match>
  /** Takes a name, for all its versions, or a contract's CID. Tasks that are running go on. */
  withdraw(capability: string): Promise<void>

  /** A string is a name, a dotted prefix or a contract's CID. */
  discover(query?: string | DiscoverQuery, options?: DiscoverOptions): Promise<DiscoverResult>
  /** As `discover`, with about 30 tokens for each contract. */
  browse(query?: string | DiscoverQuery, options?: DiscoverOptions): Promise<BrowseResult>
  /** Reports what matches now, then every arrival and departure, until `signal` aborts or the node stops. */
  watch(query?: string | DiscoverQuery, options?: { signal?: AbortSignal }): AsyncIterable<CatalogChange>
  contract(cid: string, options?: { signal?: AbortSignal; timeout?: number }): Promise<Contract>

  /** Resolves only once the receipt is on disk on both sides. */
  call<Output = unknown>(target: Target, input?: unknown, options?: CallOptions): Promise<CallResult<Output>>
  /** Asks a receipt's provider to prove that it stands in its log. Later exports of the trace hold the proof. */
  prove(receipt: string, options?: { signal?: AbortSignal; timeout?: number }): Promise<Inclusion>

  status(): NodeStatus
  peers(): PeerInfo[]
  /** Says why the node is alone or unreachable, and what to do. */
  doctor(): Promise<Finding[]>
  /** Lets running tasks end, within a bound, and releases everything. */
  stop(): Promise<void>
}
