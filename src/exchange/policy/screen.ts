import type { Screen } from '../../discovery/discovery.js'
import type { Listing } from '../../discovery/listing.js'
import { Review } from '../../evidence/review.js'
import { messageOf } from '../../objects/errors.js'
import { rulesOf } from '../../policy/judge.js'
import type { Context } from '../context.js'
import { unlikeness } from './likeness.js'
import type { Policies } from './policies.js'

/** Keeps out of discovery's results what this node would not call. A policy counts by its `pre` rules that need no input. */
export function screenOf(
  { notary, beliefs, peers }: Pick<Context, 'notary' | 'beliefs' | 'peers'>,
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

  return (listing, requirements) => {
    const { like, policies: names } = requirements
    const objection =
      beliefs.objection(listing.provider, listing.cid, requirements) ??
      (like && unlikeness({ peers, library: policies().library }, listing, like))
    if (names === undefined || typeof objection === 'string') return objection
    return Promise.resolve(objection).then((found) => found ?? denial(listing, names))
  }
}
