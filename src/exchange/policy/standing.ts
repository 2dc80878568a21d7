import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import type { Envelope } from '../../objects/envelope.js'
import { LIMITS } from '../../objects/limits.js'

type Update = Envelope<'PolicyUpdate'>

/**
 * What the updates that this node has heard say of each policy. Revoking and superseding are final,
 * so the order in which updates arrive does not matter, and a replayed one undoes nothing.
 */
export class Standing {
  /** The policies that a curator has made mandatory, and their successors. Only a curator can end these. */
  readonly mandated = new Set<string>()
  /** By policy: the updates that are known to matter. */
  readonly #kept = new Map<string, Update[]>()
  /** By policy and sender: those that matter only if their sender turns out to be the issuer. */
  readonly #heard = new LRUCache<string, Update[]>({ max: LIMITS.remembered })

  constructor(private readonly isCurator: (did: string) => boolean) {}

  add(update: Update, matters: boolean): void {
    const policy = update.links.policy.toString()
    const [table, name] = matters ? [this.#kept, policy] : [this.#heard, `${policy}/${update.sender}`]
    const rival = (other: Update): boolean =>
      other.sender === update.sender &&
      other.body.action === update.body.action &&
      other.body.mandatory === update.body.mandatory
    const earlier = table.get(name) ?? []
    table.set(name, [
      ...earlier.filter((other) => !rival(other)),
      latest([update, ...earlier.filter(rival)]) ?? update
    ])
  }

  /** The policies that a present curator has made mandatory, whether or not they have ended since. */
  mandates(): CID[] {
    const isMandate = ({ sender, body }: Update): boolean =>
      body.action === 'activate' && body.mandatory === true && this.isCurator(sender)
    return [...this.#kept.values()].flatMap((updates) => updates.find(isMandate)?.links.policy ?? [])
  }

  /** `revoked`, its successor, or undefined while it stands. Without `issuer`, by the curators' word alone. */
  fate(policy: CID, issuer: string | undefined): 'revoked' | CID | undefined {
    const name = policy.toString()
    const all = [...(this.#kept.get(name) ?? []), ...(this.#heard.get(`${name}/${issuer}`) ?? [])]
    if (all.length === 0) return undefined
    const updates = all.filter(
      ({ sender }) => this.isCurator(sender) || (sender === issuer && !this.mandated.has(name))
    )
    if (updates.some(({ body }) => body.action === 'revoke')) return 'revoked'
    return latest(
      updates.filter(({ body, links }) => body.action === 'supersede' && links.successor !== undefined)
    )?.links.successor
  }
}

function latest(updates: Update[]): Update | undefined {
  return updates.toSorted(
    (one, other) => other.time - one.time || (one.cid.toString() < other.cid.toString() ? 1 : -1)
  )[0]
}
