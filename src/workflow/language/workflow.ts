import type { Price } from '../../objects/generated/types.js'

// A workflow with its macros written out, as protocols/workflow.md defines it. All of it is plain JSON.

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json }

/** Both count from 1. `file` is set only within an imported macro, and is its CID. */
export interface Place {
  line: number
  column: number
  file?: string
}

export interface Workflow extends Plan {
  /** Of the language, and of this form. */
  version: 1
  goal: string
  description?: string
  inputs: Input[]
  constraints: Constraints
  /** Labels or CIDs of the policies that bind every step. */
  policies: string[]
  /** They add up to 1. Absent: the node's own weights. */
  optimize?: Record<string, number>
  /** What every provider must offer. The language's own flags are not among them. */
  features: string[]
}

export interface Input {
  name: string
  at: Place
  /** Absent: a run must give one. A string that starts with `cid:`, at any depth, stands for a stored file. */
  value?: Json
  /** They bind every step whose data derives from this input. */
  policies: string[]
}

export interface Constraints {
  /** Milliseconds from the start of the run, or since the Unix epoch. */
  deadline?: { after: number } | { at: number }
  /** Of the run's output. Both ends are allowed. */
  length?: { unit: 'words' | 'characters'; min?: number; max?: number }
  /** For all tasks together. */
  budget?: Price
}

export interface Plan {
  /** Each comes after those that it needs. */
  steps: Step[]
  output: Source
}

/** Field names and list positions. */
export type Path = (string | number)[]

/** Where a value comes from. */
export type Source =
  | { from: 'literal'; value: Json }
  | { from: 'input'; name: string; path?: Path }
  | { from: 'step'; id: string; path?: Path }
  /** The item of a map that this task is for. */
  | { from: 'item'; path?: Path }
  /** In a loop, the result of the round before, or the loop's input in the first. */
  | { from: 'carried'; path?: Path }
  /** `{ cid, label?, type, size }` of the files in each input that has any. */
  | { from: 'files' }
  | { from: 'object'; fields: Record<string, Source> }
  | { from: 'list'; items: Source[] }
  /** A list as it is, and any other value as a list of one. */
  | { from: 'items'; of: Source }

export type Step = TaskStep | MacroStep | LoopStep | ApproveStep | GatherStep

export type Verb = 'call' | 'map' | 'reduce' | 'join'

interface BaseStep {
  /** Unique in its plan, and among the loops within that. */
  id: string
  at: Place
  /** Steps of the same plan that must have ended, those that it reads included. */
  needs: string[]
  input: Source
  /** Where `test` is false the step does nothing, and its value is `otherwise`. */
  when?: { test: string; otherwise: Source }
  /** All that bind it: the workflow's, and those that its data carries. */
  policies: string[]
}

interface Invocation extends BaseStep {
  verb: Verb
  /** Of the capability or the macro, as written. */
  name: string
  /** For `map` alone: a list. `input` is made once for each of its items, and list results are flattened. */
  over?: Source
  /** Items of a map that run at once. */
  concurrency?: number
}

/** Work for a provider. */
export interface TaskStep extends Invocation {
  kind: 'task'
  /** The label or CID of the one contract that may serve it, whatever its name. */
  using?: string
  /** `self`, `anyone` or DIDs. Absent: whom `call` would choose. */
  provider?: 'self' | 'anyone' | string[]
  /** The keys of `input` that the arguments without a name were given, in order. A signature renames them. */
  positional?: string[]
  /** Further attempts of each task. */
  retries?: number
  /** Milliseconds for one attempt. */
  timeout?: number
}

/** `input` is an object, whose fields are the inputs of `body`. The body sees nothing else. */
export interface MacroStep extends Invocation {
  kind: 'macro'
  body: Plan
}

/** Runs `body` until `until` holds after a round, `max` times at most. The body sees all that the loop does. */
export interface LoopStep extends BaseStep {
  kind: 'loop'
  body: Plan
  max: number
  until?: string
}

/** Waits for a person, who is shown `input`. That is also its value. */
export interface ApproveStep extends BaseStep {
  kind: 'approve'
  message: string
  /** Milliseconds after which it fails. */
  timeout?: number
}

/** Where parallel branches meet. Its value is `input`. */
export interface GatherStep extends BaseStep {
  kind: 'gather'
}
