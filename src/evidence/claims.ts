import type { Envelope } from '../objects/envelope.js'
import type { Attest } from '../objects/generated/types.js'
import { LIMITS } from '../objects/limits.js'

export const CREDENTIAL_TYPES = ['Attest', 'Succession'] as const

/** An attestation, or half of the succession by which it passed to a new key. */
export type Credential = Envelope<(typeof CREDENTIAL_TYPES)[number]>

export type Claims = Attest['body']['claims']

/** Whether two envelopes are the old and the new key's halves of one change of key. */
export function isSuccession(proposal: Envelope<'Succession'>, acceptance: Envelope<'Succession'>): boolean {
  const { predecessor, successor } = acceptance.body
  return (
    proposal.cid.equals(acceptance.links?.proposal) &&
    predecessor !== successor &&
    proposal.sender === predecessor &&
    acceptance.sender === successor &&
    proposal.body.predecessor === predecessor &&
    proposal.body.successor === successor
  )
}

/** The agent's DID, and those that it had before. */
export function namesOf(agent: string, credentials: readonly Credential[]): Set<string> {
  const halves = credentials.filter((credential) => credential.type === 'Succession')
  const names = new Set([agent])
  for (const name of names) {
    for (const half of halves) {
      if (half.body.successor === name && halves.some((proposal) => isSuccession(proposal, half)))
        names.add(half.body.predecessor)
    }
  }
  return names
}

export function holdsAt({ time: issued, body }: Envelope<'Attest'>, time: number): boolean {
  return issued - LIMITS.clockSkew <= time && time < body.until
}

/** The order in which later claims replace earlier ones. */
export function byAge(one: Envelope<'Attest'>, other: Envelope<'Attest'>): number {
  return one.time - other.time || (one.cid.toString() < other.cid.toString() ? -1 : 1)
}

/**
 * What `credentials` say of an agent at that time, whoever issued them: the caller has chosen whom to
 * believe. Where two make the same claim, the later one stands.
 */
export function claimsOf(agent: string, credentials: readonly Credential[], time: number): Claims {
  const names = namesOf(agent, credentials)
  const standing = credentials
    .filter((credential) => credential.type === 'Attest')
    .filter(
      (each) => each.body.object === undefined && names.has(each.body.agent ?? '') && holdsAt(each, time)
    )
    .sort(byAge)
  return Object.fromEntries(standing.flatMap(({ body }) => Object.entries(body.claims)))
}

/** Whether `claims` has all of `wanted`. A claim that is a list has each of its items. */
export function meetsClaims(claims: Claims, wanted: Claims): boolean {
  return Object.entries(wanted).every(
    ([name, value]) =>
      Object.hasOwn(claims, name) && [value].flat().every((item) => [claims[name]].flat().includes(item))
  )
}
