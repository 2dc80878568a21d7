// `pervasive-link`. Whatever is exported here is supported for good.
export { Content } from '../objects/content.js'
export { PervasiveError } from '../objects/errors.js'
export { restoreBackup } from './backup.js'
export { createNode } from './create-node.js'
export { createOverlay, joinOverlay, openOverlay } from './overlay.js'
export { rotateKey } from './rotation.js'

export type {
  BrowseResult,
  CatalogChange,
  Contract,
  Declaration,
  DiscoverOptions,
  DiscoverQuery,
  DiscoverResult,
  FullDeclaration,
  Match,
  PublicObjects
} from '../discovery/views.js'
export type { DenialReport, TaskReport } from '../evidence/report.js'
export type { Part } from '../exchange/io-types.js'
export type {
  CallOptions,
  CallResult,
  ChildReport,
  Counter,
  DelegateOptions,
  Handler,
  Offer,
  Progress,
  ProvideOptions,
  QuorumOptions,
  QuorumResult,
  QuoteRequest,
  ScoredOffer,
  Target,
  Task,
  TaskHandle,
  TaskStatus,
  TaskStream,
  Turn
} from '../exchange/options.js'
export type { PolicyView } from '../exchange/policy/policy-desk.js'
export type { Finding, PeerInfo } from '../network/interfaces.js'
export type { StoredFile } from '../objects/content.js'
export type { ErrorCode } from '../objects/errors.js'
export type { Price, Slo } from '../objects/generated/types.js'
export type { Logger } from '../objects/logger.js'
export type { PriceLike } from '../objects/price.js'
export type { Receipt, RuleDecision } from '../objects/receipt.js'
export type { Message, Messages, Observation } from '../observe/views.js'
export type { PolicySample, PolicyTrial } from '../policy/trial.js'
export type { Io, JsonSchema } from '../schema/io.js'
export type {
  ErasureReport,
  Inclusion,
  LogEntry,
  LogFilter,
  LogReport,
  TraceView,
  Usage
} from '../store/views.js'
export type { Invitation, Member, OverlayApi, OverlayInfo, OverlayOptions } from '../trust/overlay/views.js'
export type { Attestation, Claims, Scorer, TrustExplanation } from '../trust/views.js'
export type { NodeOptions, NodeStatus, PervasiveNode } from './api.js'
export type { RestoreReport } from './backup.js'
export type { Rotation } from './rotation.js'
