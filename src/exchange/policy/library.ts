import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import { isBytes } from '../../objects/data-model.js'
import { type Envelope, openEnvelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { shaped } from '../../objects/shape.js'
import { within } from '../../objects/waiting.js'
import { type Context, METHODS } from '../context.js'

/** Policies by CID: from memory, the store or a peer. Any member of the overlay may have one that this node has. */
export class Library {
  /** One object for each policy, so that its rules are compiled once. */
  readonly #known = new LRUCache<string, Envelope<'Policy'>>({ max: LIMITS.remembered })

  constructor(
    private readonly context: Pick<Context, 'notary' | 'store' | 'peers'>,
    private readonly shutdown: AbortSignal
  ) {
    const rate = { perSecond: LIMITS.intentsPerSecond, burst: LIMITS.intentsPerSecond }
    context.peers.handle(METHODS.policy, (body) => this.#serve(shaped('PolicyRequest', body).policy), {
      rate
    })
  }

  find(cid: CID): Envelope<'Policy'> | undefined {
    const policy = this.#known.get(cid.toString()) ?? this.context.store.findEnvelope(cid, ['Policy'])
    return policy && this.remember(policy)
  }

  remember(policy: Envelope<'Policy'>): Envelope<'Policy'> {
    this.#known.set(policy.cid.toString(), policy)
    return policy
  }

  /** Asks `holder`, who bound it, or else some peers. A policy that cannot be had denies. */
  async obtain(cid: CID, holder?: string): Promise<Envelope<'Policy'>> {
    const known = this.find(cid)
    if (known !== undefined) return known
    const { notary, peers } = this.context
    const ask = async (peer: string, signal: AbortSignal): Promise<Envelope<'Policy'>> => {
      const reply = await peers.request(peer, METHODS.policy, { policy: cid }, { signal })
      const policy = isBytes(reply) ? openEnvelope(reply, ['Policy'], notary.verify) : undefined
      if (policy?.cid.equals(cid) !== true) throw new Error('It is another policy')
      return this.find(cid) ?? this.remember(policy)
    }
    try {
      return await within(LIMITS.bidTimeout, 'Fetching a policy', [this.shutdown], async (signal) => {
        if (holder === undefined) await peers.joined()
        const holders = holder === undefined ? peers.connected().slice(0, LIMITS.bidders) : [holder]
        return Promise.any(holders.map((peer) => ask(peer, signal)))
      })
    } catch (cause) {
      throw new PervasiveError('POLICY_DENIED', `Policy ${cid} cannot be obtained, and so denies`, { cause })
    }
  }

  #serve(cid: CID): Uint8Array {
    const policy = this.find(cid)
    if (policy === undefined) throw new PervasiveError('NOT_FOUND', `The peer has no policy ${cid}`)
    return policy.bytes
  }
}
