import type { CID } from 'multiformats/cid'
import type { Verified } from '../objects/envelope.js'
import type { Capability } from '../objects/generated/types.js'

/** One provider's live advert for one contract. */
export interface Listing {
  readonly advert: Verified<'AdvertiseCapability'>
  /** The contract's CID. */
  readonly cid: CID
  readonly contract: Capability
  readonly provider: string
}
