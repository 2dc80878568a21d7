import type { Store } from '../store/store.js'
import type { Conclusions } from './conclusions.js'
import type { Authority } from './interfaces.js'

const FOLDER = 'issuer'

/** The DIDs that this node trusts on nobody's word but its user's, or its overlay's charter. */
export class Anchors {
  readonly added = new Set<string>()

  constructor(
    private readonly store: Store,
    private readonly conclusions: Conclusions,
    readonly configured: ReadonlySet<string>,
    private readonly authority: Authority | undefined
  ) {}

  async load(): Promise<void> {
    for await (const { name } of this.store.records('trust', FOLDER)) this.added.add(name)
    this.conclusions.forget()
  }

  has(did: string): boolean {
    return this.added.has(did) || this.configured.has(did) || this.isCurator(did)
  }

  isCurator(did: string): boolean {
    return this.authority?.hasSay(did) === true
  }

  async set(dids: string[], trusted: boolean): Promise<void> {
    const value = trusted ? new Uint8Array() : undefined
    await this.store.commit({
      records: dids.map((did) => ({ table: 'trust', name: `${FOLDER}/${did}`, value }))
    })
    for (const did of dids) {
      if (trusted) this.added.add(did)
      else this.added.delete(did)
    }
    this.conclusions.forget()
  }
}
