import type { CID } from 'multiformats/cid'
import { type Block, encodeBlock, holdsItsHash } from '../objects/block.js'
import { DAG_CBOR } from '../objects/data-model.js'
import { PervasiveError } from '../objects/errors.js'
import type { ObjectReply, ObjectRequest } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS, OBJECT_LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import type { Arrival } from './arrival.js'
import { searchBlock } from './block-search.js'
import { ask, type Context, serve } from './context.js'
import type { Finder } from './finder.js'
import { contractKey, objectKey, schemaKey } from './keys.js'
import type { Schemas } from './schemas.js'

/** Gives public objects to peers, and fetches theirs. Advertised contracts and their schemas are public too. */
export class ObjectExchange {
  constructor(
    private readonly context: Context,
    private readonly parts: { arrival: Arrival; finder: Finder; schemas: Schemas }
  ) {
    serve(context, 'object.get', (body): ObjectReply => {
      const { object } = shaped('ObjectRequest', body)
      const block = this.#held(object)
      if (block === undefined)
        throw new PervasiveError('NOT_FOUND', `The peer has no public object ${object}`)
      return { bytes: block.bytes }
    })
  }

  /** Hash-checked. Fails with `NOT_FOUND`, also when `signal` aborts. */
  async get(cid: CID, signal: AbortSignal): Promise<Block> {
    if (cid.code !== DAG_CBOR)
      throw new PervasiveError('NOT_FOUND', `${cid} does not name DAG-CBOR, so it is no public object`)
    const block = this.#held(cid) ?? (await this.#search(cid, signal).catch(() => undefined))
    if (block !== undefined) return block
    const why = signal.aborted ? 'No peer gave it in time.' : 'No peer within reach has it.'
    throw new PervasiveError('NOT_FOUND', `This node does not have object ${cid}. ${why}`)
  }

  #held(cid: CID): Block | undefined {
    const block = this.parts.schemas.shared(cid)
    if (block !== undefined) return block
    for (const { secret, listing } of this.context.catalog.index.read([contractKey(cid)])) {
      if (!secret) return encodeBlock(listing.contract)
    }
    return undefined
  }

  async #search(cid: CID, signal: AbortSignal): Promise<Block | undefined> {
    const { arrival, finder } = this.parts
    const { settle, settlePause } = DISCOVERY_LIMITS
    const wanted = {
      keys: [objectKey(cid), schemaKey(cid), contractKey(cid)],
      holders: [],
      from: (peer: string, wave: AbortSignal) => this.#from(cid, peer, wave)
    }
    await arrival.entered(signal)
    let believedAt: number | undefined
    for (;;) {
      // Nothing acknowledges a DHT record, so one that was just made may be on its way.
      if (this.context.peers.connected().length > 0)
        believedAt ??= Math.max(arrival.settlesAt, performance.now() + settle / 2)
      const isLast = !arrival.stranded && performance.now() >= (believedAt ?? 0)
      const block = this.#held(cid) ?? (await searchBlock(this.context, wanted, signal))
      if (block !== undefined || isLast) return block
      await finder.pause(settlePause, signal)
    }
  }

  async #from(cid: CID, peer: string, signal: AbortSignal): Promise<Block> {
    const request: ObjectRequest = { object: cid }
    const { bytes } = shaped('ObjectReply', await ask(this.context, peer, 'object.get', request, signal))
    if (bytes.length <= OBJECT_LIMITS.bytes && holdsItsHash({ cid, bytes })) return { cid, bytes }
    throw new PervasiveError('MALFORMED', `${peer} sent something other than object ${cid}`)
  }
}
