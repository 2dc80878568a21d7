import type { Cosignature } from '../evidence/cosignature.js'
import type { DenialReport, TaskReport } from '../evidence/report.js'
import type { Payload, Price } from '../objects/generated/types.js'
import type { Receipt } from '../objects/receipt.js'

export interface LogEntry {
  index: number
  cid: string
  type: string
  /** Null for an advert, Intent or Offer, which many traces share. */
  trace: string | null
  /** The other party: this node itself when it called itself. */
  peer: string
  /** When it was appended, ISO 8601. */
  time: string
}

export interface LogFilter {
  peer?: string
  /** A date, or ISO 8601 text. `since` is inclusive and `until` is not. */
  since?: Date | string
  until?: Date | string
}

export interface EntryFilter extends LogFilter {
  /** A message type, or several with commas between, such as `TaskDone,Refusal`. */
  type?: string
}

export interface ExportOptions extends EntryFilter {
  /** Default `car`, which `verifyEvidence` takes. */
  format?: 'car' | 'jsonl' | 'csv'
  /** Adds inputs, outputs and other payloads, but not the data of files. Default `false`. */
  payloads?: boolean
}

export interface ReceiptFilter extends LogFilter {
  /** Receipts in a page, up to 1,000. Default 100. */
  limit?: number
  /** The `next` of the page before. */
  cursor?: string
}

export interface PageFilter extends ReceiptFilter, EntryFilter {}

export interface FollowOptions extends Pick<EntryFilter, 'type'> {
  /** The index to begin at. Default: that of the next entry. */
  from?: number
  /** `false` ends with the entries that there are now. */
  wait?: boolean
  signal?: AbortSignal
}

/** Why a requester took an Offer, as of the first task under it. Scores run from 0 to 1. */
export interface Choice {
  weights: Record<string, number>
  /** Best first. */
  bids: {
    offer: string
    provider: string
    price: Price
    score: number
    scores: Record<string, number>
    chosen: boolean
  }[]
}

/** What was agreed for completed tasks with one peer, for one capability, in one unit. */
export interface Usage {
  direction: 'spent' | 'earned'
  peer: string
  capability: string
  /** Receipts of any status. */
  tasks: number
  completed: number
  /** An exact decimal. */
  amount: string
  unit: string
}

export interface TraceView {
  trace: string
  /** The trace's entries and those that they rest on, oldest first. */
  events: LogEntry[]
  /** `choice` is there for the tasks that this node requested. */
  tasks: (TaskReport & {
    choice?: Choice
    /** @internal The parent id of the `traceparent` with which it was requested here. */
    callerSpan?: string
  })[]
  /** Where a policy made a requester keep back an input, or refuse an output. */
  denials: DenialReport[]
}

export interface LogReport {
  size: number
  /** The Merkle root, base64. */
  root: string
  /** The size of the checkpoint that was given. Without one, truncation cannot be ruled out. */
  extends?: number
  /** Who has co-signed the log, when, and up to which size. Absent if nobody has. */
  witnesses?: (Cosignature & { size: number })[]
  /** What the check proves and what it does not, for people. */
  verdict: string
}

export interface Log {
  /** Oldest first. */
  list(filter?: EntryFilter): AsyncIterable<LogEntry>
  /** @internal Newest first. A page may be short, or empty, and still have a `next`. */
  page(filter: PageFilter): Promise<{ entries: LogEntry[]; next?: string }>
  /** @internal Oldest first, each once it is on disk. */
  follow(options: FollowOptions): AsyncIterable<LogEntry>
  /** A C2SP signed note of the log's size and root. */
  checkpoint(): Promise<string>
  /** Checks every entry's hash and signature, and the tree. Throws `STORE_DAMAGED` at the first fault. */
  verify(options?: { checkpoint?: string }): Promise<LogReport>
  /** With no options, the whole log under a checkpoint. Any other CAR file also holds what its entries link to. */
  export(options?: ExportOptions): AsyncIterable<Uint8Array>
}

/** What a node's store can tell, with or without a network. */
export interface History {
  /** Newest first. */
  receipts(filter?: ReceiptFilter): Promise<{ receipts: Receipt[]; next?: string }>
  /** The tasks that this node requested or ran, newest first, as its log has them. */
  tasks(filter?: ReceiptFilter): Promise<{ tasks: TaskReport[]; next?: string }>
  /** @internal Each trace by its first task, paged as `log.page`. */
  traces(filter: ReceiptFilter): Promise<{ traces: TaskReport[]; next?: string }>
  /** Spending and earnings, added up from the receipts. */
  usage(filter?: LogFilter): Promise<Usage[]>
  /** Takes a trace id, or the CID of a receipt or task in the trace. So does `exportTrace`. */
  trace(id: string): Promise<TraceView>
  /** A CAR file. It holds the inputs and outputs unless `payloads` is `false`. */
  exportTrace(id: string, options?: { payloads?: boolean }): Promise<Uint8Array>
  /** @internal A completed task's input, and its output or each chunk of that. Undefined unless all of it is here. */
  payloads(task: string): Promise<Record<'input' | 'output', Payload['content'][]> | undefined>
  readonly log: Log
}

/** Where a receipt stands in its provider's log. */
export interface Inclusion {
  index: number
  size: number
  /** The provider's signed note. */
  checkpoint: string
}

export interface ErasureReport {
  /** How many of each were erased. A task that was erased before counts again, and its data does not. */
  tasks: number
  payloads: number
  files: number
  /** Payloads and files that stay. `neededBy` is `task CID`, `label NAME` or `a task to come`. */
  kept: { cid: string; neededBy: string }[]
}

export interface Erasing {
  /**
   * Removes the inputs, outputs and files of a trace, or of one task given by its CID or its receipt's. A
   * file's CID removes that file and its labels. Resolves once the data is off the disk. Receipts stay.
   */
  erase(id: string): Promise<ErasureReport>
}

/** One of the two must be given, so that the key is neither in a backup nor missing from it by accident. */
export interface BackupOptions {
  /** Puts the node's private key in the backup, encrypted under this. At least 12 characters. */
  passphrase?: string
  /** Leaves the key out. The backup can then be restored only beside the node's `identity.key`. */
  key?: false
}

export interface BackingUp {
  /** The store and the files as they are now, as a CAR file. The files in it are not encrypted. */
  backup(options: BackupOptions): AsyncIterable<Uint8Array>
}
