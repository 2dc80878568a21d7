import { PervasiveError } from 'pervasive-link'
import type { Contract } from './contract.js'
import type { Requester } from './daemon.js'
import { checkTypes } from './negotiation.js'
import { type CallOptions, gather, termsOf } from './offers.js'

const CID = /^bafy[a-z2-7]{55}$/

/**
 * For a contract whose policies the spec names by label. Each node has its own policy behind a label, and so
 * its own contract. This gives the best provider's, with this node's policies to bind every task as well.
 */
export async function resolve<Input, Output>(
  node: Requester,
  contract: Contract<Input, Output>,
  options: CallOptions = {}
): Promise<Contract<Input, Output>> {
  if (contract.cid !== undefined) return contract
  const { name, version, policies: named = [] } = contract
  const held = await node.policy.list()
  const cidOf = (label: string): string => {
    const policy = held.find(({ labels }) => labels.includes(label))
    if (policy !== undefined) return policy.cid
    throw new PervasiveError(
      'NOT_FOUND',
      `${name} needs the policy ${label}. Add it to this node under that label.`
    )
  }
  const ownPolicies = named.filter((policy) => !CID.test(policy)).map(cidOf)
  const bound = {
    ...contract,
    ownPolicies,
    policies: [...named.filter((policy) => CID.test(policy)), ...ownPolicies]
  }
  const made = await gather(node, { name, version }, termsOf(bound, options))
  const offer = made.find(({ io }) => checkTypes(contract, io).length === 0)
  if (offer !== undefined) return { ...bound, cid: offer.capability.cid }
  throw new PervasiveError('NO_PROVIDER', `Nobody offers ${name} ${version} with the spec's input and output`)
}
