import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import { type Block, holdsItsHash } from '../objects/block.js'
import { DAG_CBOR } from '../objects/data-model.js'
import { PervasiveError } from '../objects/errors.js'
import type { SchemaReply, SchemaRequest } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS, LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import { throwIfAborted, untilAborted } from '../objects/waiting.js'
import { invalidSchema } from '../schema/read-schema.js'
import { searchBlock } from './block-search.js'
import { ask, type Context, serve } from './context.js'
import { objectKey, schemaKey } from './keys.js'
import type { Publisher } from './publisher.js'

/** What a cached block costs beside its bytes. */
const OVERHEAD = 512

/** JSON Schemas by CID: this node's own, and those of others, from whoever has them. */
export class Schemas {
  readonly #cache = new LRUCache<string, Block>({
    maxSize: DISCOVERY_LIMITS.schemaCacheBytes,
    sizeCalculation: ({ bytes }) => bytes.length + OVERHEAD
  })
  readonly #fetching = new Map<string, Promise<Block>>()

  constructor(
    private readonly context: Context,
    private readonly publisher: Publisher
  ) {
    serve(context, 'schema.get', (body): SchemaReply => {
      const { schema } = shaped('SchemaRequest', body)
      const block = this.shared(schema)
      if (block === undefined || block.bytes.length > LIMITS.schemaBytes)
        throw new PervasiveError('NOT_FOUND', `The peer does not have schema ${schema}`)
      return { bytes: block.bytes }
    })
  }

  /** What any peer may have of this node: a schema that it has met or advertises, or a public object. */
  shared(cid: CID): Block | undefined {
    return (
      this.#cache.get(cid.toString()) ??
      this.publisher.schema(cid, 'public') ??
      this.context.holdings?.object(cid)
    )
  }

  /** Peers can fetch it from then on. */
  keep(block: Block): void {
    this.#cache.set(block.cid.toString(), block)
  }

  /** Asks `holders`, and then whoever else may have it. Fails with `NOT_FOUND`. */
  async get(cid: CID, holders: string[], signal: AbortSignal): Promise<Block> {
    return this.#held(cid) ?? this.#fetch(cid, holders, signal)
  }

  /** Asks one peer only, so that an advert which names a schema that nobody has costs a single request. */
  async getFrom(cid: CID, holder: string, signal: AbortSignal): Promise<Block> {
    const held = this.#held(cid)
    if (held !== undefined) return held
    throwIfAborted(signal)
    const key = `${cid} ${holder}`
    const fetching =
      this.#fetching.get(key) ?? this.#from(cid, holder).finally(() => this.#fetching.delete(key))
    this.#fetching.set(key, fetching)
    return untilAborted(fetching, signal)
  }

  #held(cid: CID): Block | undefined {
    if (cid.code !== DAG_CBOR) throw invalidSchema(`${cid} does not name DAG-CBOR`)
    return this.shared(cid) ?? this.publisher.schema(cid, 'any')
  }

  async #fetch(cid: CID, holders: string[], signal: AbortSignal): Promise<Block> {
    const from = (peer: string, wave: AbortSignal): Promise<Block> => this.#from(cid, peer, wave)
    const block = await searchBlock(
      this.context,
      { keys: [schemaKey(cid), objectKey(cid)], holders, from },
      signal
    )
    if (block !== undefined) return block
    throw new PervasiveError(
      'NOT_FOUND',
      `No peer within reach has schema ${cid}. Its providers may be gone.`
    )
  }

  async #from(cid: CID, peer: string, signal?: AbortSignal): Promise<Block> {
    const request: SchemaRequest = { schema: cid }
    const { bytes } = shaped('SchemaReply', await ask(this.context, peer, 'schema.get', request, signal))
    if (bytes.length > LIMITS.schemaBytes || !holdsItsHash({ cid, bytes })) {
      throw new PervasiveError('MALFORMED', `${peer} sent something other than schema ${cid}`)
    }
    const block = { cid, bytes: new Uint8Array(bytes) }
    this.keep(block)
    return block
  }
}
