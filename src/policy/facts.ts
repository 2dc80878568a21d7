import type { Allowance } from './allowance.js'

/** What a rule can read. Every value is JSON, but for bytes in `input`, `output` and `chunk`. */
export interface Facts {
  /** A string for a text type, the value for JSON, a list of `{type, value}` for multipart, and bytes otherwise. */
  input?: unknown
  /** As `input`. A stream's chunks are joined, or listed if they are JSON. Only for `post`. */
  output?: unknown
  /** The latest chunk, and for text and bytes what came just before it. Only for `run`. */
  chunk?: unknown
  offer: { price: number; unit: string; features: string[] }
  capability: {
    cid: string
    name: string
    version: string
    idempotent: boolean
    side_effects: string
    tags: string[]
  }
  requester: Party
  provider: Party
  /** Bytes, milliseconds since the task began, and levels of delegation above it. */
  metrics: { input_size: number; output_size: number; chunks: number; duration: number; depth: number }
  /** Milliseconds since the Unix epoch. A rule sees it as a timestamp. */
  now: number
}

export interface Party {
  did: string
  claims: Record<string, unknown>
}

export type Variable = keyof Facts

export interface CompiledRule {
  /** The variables that the expression names. */
  reads: ReadonlySet<Variable>
  /** The price of the patterns that were compiled to check it. */
  compileSteps: number
  /** Never throws, and gives the same answer for the same facts on every machine. `fault` never quotes the data. */
  test(facts: Facts, allowance?: Allowance): { holds: true } | { holds: false; fault?: string }
}
