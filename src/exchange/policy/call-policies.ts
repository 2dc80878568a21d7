import { decode as decodeCbor } from '@ipld/dag-cbor'
import type { CID } from 'multiformats/cid'
import { includesLinks, type Terms } from '../../evidence/agreement.js'
import { travellingPolicies } from '../../evidence/policy-record.js'
import { encode } from '../../objects/block.js'
import type { Store } from '../../store/store.js'
import { checked, type Policies, type Policy } from './policies.js'

export interface Occasion {
  /** The labels or CIDs that the caller gave. */
  names: unknown
  trace: string | undefined
  conversation: string | undefined
  parent: Terms | undefined
}

/**
 * What a requester binds to one call: this node's own policies, the named ones, those that have stuck to
 * the trace or the conversation, and those of the parent task. A call may wait long, so it can be asked again.
 */
export class CallPolicies {
  list: Policy[] = []
  #named: Policy[] = []
  #asOf = -1

  constructor(
    private readonly context: { store: Store; policies: Policies },
    readonly occasion: Occasion
  ) {}

  get stale(): boolean {
    return this.#asOf !== this.context.policies.changes
  }

  async resolve(): Promise<this> {
    const { policies } = this.context
    const { names, trace, conversation, parent } = this.occasion
    const asOf = policies.changes
    const ambient = await policies.ambient()
    if ([names, trace, conversation, parent].some((given) => given !== undefined)) {
      const stuck = [...this.#stuckTo('trace', trace), ...this.#stuckTo('conversation', conversation)].map(
        String
      )
      this.#named = [...(await policies.named(names ?? [])), ...(parent ? travellingPolicies(parent) : [])]
      this.list = checked([...ambient, ...this.#named, ...(await policies.named(stuck))])
    } else this.list = ambient
    this.#asOf = asOf
    return this
  }

  /** Whether terms that were agreed earlier bind every policy that could deny something now. */
  areBoundBy({ offer }: Terms): boolean {
    const enforced = this.list.filter(({ body }) => body.mode === 'enforce').map(({ cid }) => cid)
    return includesLinks(offer.body.policies, enforced)
  }

  /** Policies of scope `trace` stay with the trace, and all stay with a conversation, whose later turns can read this one. */
  async stick(trace: string): Promise<void> {
    if (this.#named.length === 0) return
    const { conversation } = this.occasion
    const places = [
      ['trace', trace, this.#named.filter(({ body }) => body.scope === 'trace')],
      ['conversation', conversation, conversation === undefined ? [] : this.#named]
    ] as const
    const records = places.flatMap(([kind, name, policies]) => {
      const earlier = policies.length === 0 ? [] : this.#stuckTo(kind, name)
      const added = policies.map(({ cid }) => cid).filter((cid) => !includesLinks(earlier, [cid]))
      return added.length === 0
        ? []
        : [{ table: 'policy' as const, name: `${kind}/${name}`, value: encode([...earlier, ...added]) }]
    })
    if (records.length > 0) await this.context.store.commit({ records, blocks: this.#named })
  }

  #stuckTo(kind: 'trace' | 'conversation', name: string | undefined): CID[] {
    const record = name === undefined ? undefined : this.context.store.record('policy', `${kind}/${name}`)
    return record === undefined ? [] : decodeCbor<CID[]>(record)
  }
}
