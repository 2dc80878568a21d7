import type { Cosignature } from '../../evidence/cosignature.js'
import type { Fork } from '../../evidence/fork.js'

export interface WitnessedCheckpoint {
  /** The signed note, with its cosignatures. */
  checkpoint: string
  size: number
  witnesses: Cosignature[]
}

/** What a node's store knows of witnessing, with or without a network. */
export interface WitnessRecords {
  /** The latest checkpoint of this node's log that any witness has co-signed. */
  latest(): Promise<WitnessedCheckpoint | undefined>
  /** The logs that this node, as their witness, has seen fork. */
  forks(): Promise<Fork[]>
}

export interface WitnessRound extends WitnessedCheckpoint {
  /** Those who were asked and did not co-sign. */
  failures: { witness: string; code: string; message: string }[]
}

export interface Witnessing {
  readonly witnesses: WitnessRecords & {
    /** Has the log co-signed now: by these DIDs, or else by the node's usual witnesses. Throws if none does. */
    ask(witnesses?: string[], options?: { signal?: AbortSignal }): Promise<WitnessRound>
  }
}
