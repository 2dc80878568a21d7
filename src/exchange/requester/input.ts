import { isDeepStrictEqual } from 'node:util'
import type { CID } from 'multiformats/cid'
import type { Terms } from '../../evidence/agreement.js'
import type { Listing } from '../../discovery/listing.js'
import { anyReads } from '../../evidence/review.js'
import { Content, StoredFile } from '../../objects/content.js'
import { isBytes } from '../../objects/data-model.js'
import { hasCode } from '../../objects/errors.js'
import type { Capability } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { type PayloadBlock, partsOf, sealPayload, sizeOf } from '../../objects/payload.js'
import { valueKind } from '../../schema/media-type.js'
import { fromBytes } from '../../objects/values.js'
import type { Files } from '../../store/files.js'
import { ruleValue } from '../policy/evidence.js'
import type { Bid } from './bid.js'
import type { Contracts } from './contracts.js'
import type { Subject } from './round.js'

/** A call's input, encoded once for each contract that it may go to. */
export class Input implements Subject {
  readonly #encoded = new Map<string, PayloadBlock>()
  readonly #read = new Map<PayloadBlock, unknown>()

  constructor(
    private readonly context: { contracts: Contracts; files: Files },
    private readonly value: unknown
  ) {}

  /** An upper bound for a broadcast, which goes out before any contract is known: the larger of text and JSON. */
  get size(): number | undefined {
    const { value } = this
    if (value instanceof StoredFile) return value.size
    const data = value instanceof Content ? value.data : value
    if (isBytes(data)) return data.length
    try {
      return Buffer.byteLength(JSON.stringify(data ?? null))
    } catch {
      return undefined
    }
  }

  async sizeUnder({ cid, contract, provider }: Listing): Promise<number> {
    return sizeOf(await this.#encode(cid, contract, provider))
  }

  quickSizeUnder({ cid }: Listing): number | undefined {
    const name = cid.toString()
    let payload = this.#encoded.get(name)
    if (payload === undefined) {
      const content = this.context.contracts.known(cid)?.input.encodeQuickly(this.value)
      if (content === undefined || content.data.length > LIMITS.payloadBytes) return undefined
      this.#encoded.set(name, (payload = sealPayload(content)))
    }
    return sizeOf(payload)
  }

  /** Throws `INVALID_INPUT` if it does not fit. */
  encodeFor({ offer, advert }: Terms): Promise<PayloadBlock> {
    return this.#encode(offer.body.capability, advert.body.capability, offer.sender)
  }

  /** For an Offer that was gathered for this input, and so has been encoded for. */
  encodedFor({ offer }: Terms): PayloadBlock {
    const payload = this.#encoded.get(offer.body.capability.toString())
    if (payload === undefined) throw new Error('The input was not encoded for this Offer')
    return payload
  }

  /** Reads the input as the rules of these Offers will see it, so that `ruleValueOf` need not wait. */
  async readFor(bids: readonly Bid[]): Promise<void> {
    for (const { terms, rules } of bids) {
      const payload = anyReads(rules, 'input') ? this.encodedFor(terms) : undefined
      if (payload !== undefined && !this.#read.has(payload))
        this.#read.set(payload, await ruleValue(payload, this.context.files))
    }
  }

  ruleValueOf(payload: PayloadBlock): unknown {
    return this.#read.get(payload)
  }

  /** Whether an earlier task under `terms` had this input. The order of JSON keys does not count. */
  async equals(earlier: PayloadBlock, terms: Terms): Promise<boolean> {
    const meaning = (payload: PayloadBlock): unknown =>
      partsOf(payload).map(({ type, data, file }) => [
        type,
        data && fromBytes(data, valueKind(type)),
        file?.toString()
      ])
    try {
      return isDeepStrictEqual(meaning(await this.encodeFor(terms)), meaning(earlier))
    } catch (error) {
      if (hasCode(error, 'INVALID_INPUT')) return false
      throw error
    }
  }

  async #encode(cid: CID, contract: Capability, provider: string): Promise<PayloadBlock> {
    const name = cid.toString()
    const { input } = await this.context.contracts.get(cid, contract, provider)
    const payload = this.#encoded.get(name) ?? sealPayload(await input.encode(this.value))
    this.#encoded.set(name, payload)
    return payload
  }
}
