import { encodeBlock } from '../objects/block.js'
import { PervasiveError } from '../objects/errors.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import type { Notary } from '../objects/notary.js'
import type { Listing } from './listing.js'

export const ADVERT_TOPIC = 'adverts'

/** Bounds and verifies an advert, or a withdrawal. `provider` is the sender that it must have. */
export function openAdvert(notary: Notary, bytes: Uint8Array, provider?: string): Listing {
  const { advertBytes } = DISCOVERY_LIMITS
  if (bytes.length > advertBytes) {
    throw new PervasiveError('TOO_LARGE', `The advert has ${bytes.length} bytes; the limit is ${advertBytes}`)
  }
  // A copy, so that a kept advert does not keep the whole frame that it came in.
  const advert = notary.admit(new Uint8Array(bytes), ['AdvertiseCapability'], provider)
  if (advert.audience !== undefined || advert.trace !== undefined) {
    throw new PervasiveError('MALFORMED', 'An advert has no audience and no trace')
  }
  const contract = advert.body.capability
  const { cid } = encodeBlock(contract)
  // A CID keeps its text as a chain of 59 pieces, a fifth of an entry's memory. Reading it makes V8 join them.
  cid.toString().charCodeAt(0)
  return { advert, cid, contract, provider: advert.sender }
}
