import { PervasiveError, type Price, type ProvideOptions } from 'pervasive-link'
import type { Ports } from './ports.js'

/** One capability of a spec. */
export interface Contract<Input = unknown, Output = unknown> extends Pick<
  ProvideOptions,
  'description' | 'signature' | 'idempotent' | 'sideEffects' | 'tags' | 'slo'
> {
  name: string
  version: string
  /** The hash of all but the price, SLO and tags. While a policy is a label, only `resolve` can give it. */
  cid?: string
  input: Ports<Input>
  /** For a stream, it describes each chunk. */
  output: Ports<Output>
  /** What a provider asks, and the most that a client pays. Default: free. */
  price?: Price
  /** The CIDs or labels of the policies that bind every task. */
  policies?: string[]
  /** From `resolve`: this node's policies behind the labels, which a provider's contract need not name. */
  ownPolicies?: string[]
}

export function cidOf({ cid, name }: Contract): string {
  if (cid !== undefined) return cid
  throw new PervasiveError(
    'INVALID_ARGUMENT',
    `${name} names a policy by a label. Resolve the contract first.`
  )
}
