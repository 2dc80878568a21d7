import { equals } from 'multiformats/bytes'
import type { CID } from 'multiformats/cid'
import type { Model } from '../../discovery/discovery.js'
import type { Listing } from '../../discovery/listing.js'
import { encode } from '../../objects/block.js'
import type { Capability } from '../../objects/generated/types.js'
import type { Context } from '../context.js'
import type { Library } from './library.js'

// Each node that adds a policy file signs it anew, so contracts that were declared alike differ in their CIDs.

/** Why a listing is not the contract of the model's label, if it is not. */
export function unlikeness(
  { peers, library }: Pick<Context, 'peers'> & { library: Library },
  listing: Listing,
  model: Model
): string | undefined | Promise<string | undefined> {
  const { cid, contract, provider, advert } = listing
  if (cid.equals(model.cid)) return undefined
  const differing = (what: string): string =>
    `differs from ${JSON.stringify(model.label)} in ${what}. ` +
    `To use it all the same, run: pervasive contract ${cid} --as LABEL`
  const fields = differingFields(contract, model.contract)
  if (fields.length > 0) return differing(fields.join(', '))

  const own = model.contract.policy_requirements
  const theirs = contract.policy_requirements.filter((policy) => !holds(own, policy))
  const unmet = own.filter((policy) => !holds(contract.policy_requirements, policy))
  if (
    unmet.length === 0 ||
    theirs.length !== unmet.length ||
    !unmet.every((policy) => holds(model.copies, policy))
  )
    return differing('its policies')
  peers.learn(provider, advert.body.addresses)
  const documents = (policies: CID[], holder?: string): Promise<{ name: string; bytes: Uint8Array }[]> =>
    Promise.all(
      policies.map(async (policy) => {
        const { body } = await library.obtain(policy, holder)
        return { name: body.name, bytes: encode(body) }
      })
    )
  return Promise.all([documents(unmet), documents(theirs, provider)]).then(([wanted, given]) => {
    const lacking = (some: typeof wanted, others: typeof wanted): (typeof wanted)[number] | undefined =>
      some.find((one) => !others.some(({ bytes }) => equals(bytes, one.bytes)))
    const odd = lacking(wanted, given) ?? lacking(given, wanted)
    return odd && differing(`the text of policy ${odd.name}`)
  })
}

/** A peer's contract may have fields that this node does not know, and they count too. */
function differingFields(one: Capability, other: Capability): string[] {
  const differ = (first: object, second: object): string[] => {
    const [these, those] = [new Map(Object.entries(first)), new Map(Object.entries(second))]
    return [...new Set([...these.keys(), ...those.keys()])].filter(
      (name) => !equals(encode({ value: these.get(name) }), encode({ value: those.get(name) }))
    )
  }
  const own = differ(one, other).filter((name) => name !== 'io' && name !== 'policy_requirements')
  return [...own, ...differ(one.io, other.io)]
}

function holds(policies: CID[], policy: CID): boolean {
  return policies.some((each) => each.equals(policy))
}
