import type { Screen } from '../../discovery/discovery.js'
import type { Listing } from '../../discovery/listing.js'
import { Review } from '../../evidence/review.js'
import { messageOf } from '../../objects/errors.js'
import { rulesOf } from '../../policy/judge.js'
import type { Context } from '../context.js'
import type { Policies } from './policies.js'

/** Keeps out of discovery's results what this node would not call. A policy counts by its `pre` rules that need no input. */
export function screenOf(
  { notary, beliefs }: Pick<Context, 'notary' | 'beliefs'>,
  policies: () => Policies
): Screen {
  async function denial({ advert, cid, provider }: Listing, names: string[]): Promise<string | undefined> {
    try {
      const rules = (await rulesOf(await policies().named(names))).filter(
        ({ reads }) => !reads.has('input') && !reads.has('metrics')
      )
      const offer = { sender: provider, audience: notary.did, body: { ...advert.body, capability: cid } }
      const credentials = [...beliefs.evidenceOn(provider), ...beliefs.evidenceOn(notary.did)]
      new Review(
        rules,
        { advert, offer, time: notary.now(), depth: 0, inputSize: 0, credentials },
        undefined
      ).pre()
      return undefined
    } catch (error) {
      return messageOf(error)
    }
  }

  return (listing, requirements) =>
    beliefs.objection(listing.provider, listing.cid, requirements) ??
    (requirements.policies && denial(listing, requirements.policies))
}
