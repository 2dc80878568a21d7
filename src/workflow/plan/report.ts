import type { Price } from '../../objects/generated/types.js'
import type { Constraints, Place, Step, Verb } from '../language/index.js'
import type { Range } from './range.js'

/** What a workflow would do on the network as it is now. Plain JSON, in which peers' text is unescaped. */
export interface PlanReport {
  /** No problem is an error. */
  ok: boolean
  goal: string
  file: string
  inputs: { name: string; type: string; policies: string[] }[]
  constraints: Constraints
  optimize?: Record<string, number>
  steps: PlannedStep[]
  estimate: Estimate
  /** In the order of the file. */
  problems: Problem[]
}

export interface Problem {
  /** With an error the run cannot succeed as things stand. With a warning it may. */
  severity: 'error' | 'warning'
  /** Absent where it concerns the whole workflow. */
  at?: Place
  message: string
}

/**
 * By the advertised prices and latencies of each step's first candidate, with no retry. `least` takes a
 * list of unknown length to have one item, a loop to run once and a condition to be false.
 */
export interface Estimate {
  tasks: Range
  /** One for each unit, since units are never added up. None: all is free. */
  cost: Cost[]
  /** Milliseconds along the longest path. */
  time: Range
}

export interface Cost {
  unit: string
  least: string
  most?: string
}

export interface PlannedStep {
  id: string
  kind: Step['kind']
  at: Place
  needs: string[]
  verb?: Verb
  name?: string
  when?: { test: string }
  until?: string
  max?: number
  message?: string
  policies: string[]
  /** The types of one task's input and of the step's value, in words. */
  input: string
  output: string
  /** For a task: those that can be used come first, the likeliest at the top. */
  candidates?: Candidate[]
  body?: { steps: PlannedStep[] }
  /** For one pass through the plan that it stands in. */
  estimate: Estimate
}

export interface Candidate {
  provider: string
  /** The contract's CID. */
  cid: string
  name: string
  version: string
  price: Price
  /** Milliseconds, as advertised. */
  latency?: number
  /** From 0 to 1, by what is advertised and attested. A run scores real Offers, and its own measurements. */
  score?: number
  /** The attested quality signals that `select.optimize` asks for. */
  signals: Record<string, number>
  /** Why it cannot be used, if it cannot. */
  excluded?: string
}
