import type { CallOptions as NodeOptions, Target } from 'pervasive-link'
import { cidOf, type Contract } from './contract.js'
import type { Requester } from './daemon.js'
import { limitOf, type Limits, type TypedOffer } from './negotiation.js'

export interface CallOptions
  extends
    Limits,
    Pick<
      NodeOptions,
      'provider' | 'policies' | 'timeout' | 'signal' | 'trace' | 'idempotencyKey' | 'conversation'
    > {}

/** The Offers that providers make for a contract, unchecked. No input is sent. */
export async function offers(
  node: Requester,
  contract: Contract,
  options: CallOptions = {}
): Promise<TypedOffer[]> {
  return gather(node, { capability: cidOf(contract) }, termsOf(contract, options))
}

/** The caller's options, with what the spec asks of every task. */
export function termsOf(contract: Contract, options: CallOptions): CallOptions {
  const policies = [...(options.policies ?? []), ...(contract.ownPolicies ?? [])]
  return { ...options, policies, maxPrice: limitOf(contract, options) }
}

export async function gather(node: Requester, target: Target, options: CallOptions): Promise<TypedOffer[]> {
  const { trace: _trace, idempotencyKey: _key, conversation: _conversation, ...choice } = options
  const made = await node.offers(target, choice)
  return Promise.all(
    made.map(async (offer) => ({ ...offer, io: (await node.contract(offer.capability.cid)).io }))
  )
}
