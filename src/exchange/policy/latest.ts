import { CID } from 'multiformats/cid'
import { LIMITS } from '../../objects/limits.js'
import type { Policies } from './policies.js'

/** The policy of that label or CID, or its last successor, as far as this node knows without asking a peer. */
export function latestPolicy(policies: Policies, name: string): CID {
  let cid = policies.cidOf(name)
  for (let step = 0; step < LIMITS.successors; step++) {
    const fate = policies.standing.fate(cid, policies.library.find(cid)?.sender)
    if (!(fate instanceof CID)) break
    cid = fate
  }
  return cid
}
