import type { Stage } from '../../objects/generated/types.js'
import type { Facts, Variable } from '../facts.js'
import type { Known } from './overload.js'
import { timestampAt } from './times.js'
import { Fault, type Value } from './values.js'

/** A kind, or a map whose fields are all known. */
export type Shape = Known | { readonly [field: string]: Shape }

const PARTY = { did: 'string', claims: 'map' } as const

export const VARIABLES = {
  input: 'dyn',
  output: 'dyn',
  chunk: 'dyn',
  offer: { price: 'double', unit: 'string', features: 'list' },
  capability: {
    cid: 'string',
    name: 'string',
    version: 'string',
    idempotent: 'bool',
    side_effects: 'string',
    tags: 'list'
  },
  requester: PARTY,
  provider: PARTY,
  metrics: {
    input_size: 'double',
    output_size: 'double',
    chunks: 'double',
    duration: 'double',
    depth: 'double'
  },
  now: 'timestamp'
} as const satisfies {
  [Name in Variable]: Facts[Name] extends object ? Record<keyof Facts[Name], Shape> : Shape
}

/** The variables that only one stage has. */
export const ONLY_IN: Partial<Record<Variable, Stage>> = { output: 'post', chunk: 'run' }

export const PAYLOADS: readonly Variable[] = ['input', 'output', 'chunk']

export function isVariable(name: string): name is Variable {
  return Object.hasOwn(VARIABLES, name)
}

export function valueOf(facts: Facts, name: Variable): Value {
  if (facts[name] === undefined) throw new Fault(`there is no ${name}`)
  // Facts are JSON and bytes, which are Values as they stand.
  return name === 'now' ? timestampAt(facts.now) : (facts[name] as Value)
}
