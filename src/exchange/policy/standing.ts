import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import type { Verified } from '../../objects/envelope.js'
import { LIMITS } from '../../objects/limits.js'

export type Update = Verified<'PolicyUpdate'>

/** `curator`: its sender had a seat when this node heard it. `unknown`: it counts only if its sender is the issuer. */
export type Weight = 'curator' | 'issuer' | 'unknown'

type Fate = 'revoked' | CID | undefined

/**
 * What the updates that this node has heard say of each policy. Revoking and superseding are final,
 * so the order in which updates arrive does not matter, and a replayed one undoes nothing.
 */
export class Standing {
  /** The policies that a curator has made mandatory, and their successors. Only a curator can end these. */
  readonly mandated = new Set<string>()
  /** By policy. */
  readonly #ofCurators = new Map<string, Update[]>()
  /** By policy and sender. */
  readonly #ofIssuers = new Map<string, Update[]>()
  readonly #unknown = new LRUCache<string, Update[]>({ max: LIMITS.remembered })

  /** Of one sender's updates that say the same, only the latest is held. */
  add(update: Update, weight: Weight): void {
    const policy = update.links.policy.toString()
    const table = { curator: this.#ofCurators, issuer: this.#ofIssuers, unknown: this.#unknown }[weight]
    const name = weight === 'curator' ? policy : `${policy}/${update.sender}`
    const rival = ({ sender, body }: Update): boolean =>
      sender === update.sender &&
      body.action === update.body.action &&
      body.mandatory === update.body.mandatory
    const earlier = table.get(name) ?? []
    table.set(name, [
      ...earlier.filter((other) => !rival(other)),
      latest([update, ...earlier.filter(rival)]) ?? update
    ])
  }

  /** The updates that do not count as a curator's. Their sender may have been seated since. */
  others(): Update[] {
    return [...this.#ofIssuers.values(), ...this.#unknown.values()].flat()
  }

  /** The policies that have been made mandatory, whether or not they have ended since. */
  mandates(): CID[] {
    return [...this.#ofCurators.values()].flatMap((updates) => updates.find(isMandate)?.links.policy ?? [])
  }

  /** The curators' mandates and endings that are in effect, and that `curator` has not itself signed. */
  unsignedBy(curator: string): Update[] {
    return [...this.#ofCurators.values()].flatMap((updates) => {
      const signed = ({ body, links }: Update): boolean =>
        updates.some(
          (own) =>
            own.sender === curator &&
            own.body.action === body.action &&
            own.body.mandatory === body.mandatory &&
            String(own.links.successor) === String(links.successor)
        )
      return [updates.find(isMandate), ending(updates)].flatMap((update) =>
        update === undefined || signed(update) ? [] : [update]
      )
    })
  }

  /** `revoked`, its successor, or undefined while it stands. Without `issuer`, by the curators' word alone. */
  fate(policy: CID, issuer: string | undefined): Fate {
    const name = policy.toString()
    const key = `${name}/${issuer}`
    const own = this.mandated.has(name)
      ? []
      : [...(this.#ofIssuers.get(key) ?? []), ...(this.#unknown.get(key) ?? [])]
    const end = ending([...(this.#ofCurators.get(name) ?? []), ...own])
    return end?.body.action === 'revoke' ? 'revoked' : end?.links.successor
  }
}

function isMandate({ body }: Update): boolean {
  return body.action === 'activate' && body.mandatory === true
}

function ending(updates: Update[]): Update | undefined {
  const revocation = updates.find(({ body }) => body.action === 'revoke')
  return (
    revocation ??
    latest(updates.filter(({ body, links }) => body.action === 'supersede' && links.successor !== undefined))
  )
}

function latest(updates: Update[]): Update | undefined {
  return updates.toSorted(
    (one, other) => other.time - one.time || (one.cid.toString() < other.cid.toString() ? 1 : -1)
  )[0]
}
