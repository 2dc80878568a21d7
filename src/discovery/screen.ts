import type { CID } from 'multiformats/cid'
import { invalidArgument } from '../objects/arguments.js'
import { messageOf } from '../objects/errors.js'
import type { Capability, Claims } from '../objects/generated/types.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import { hasShape } from '../objects/shape.js'
import { within } from '../objects/waiting.js'
import type { Listing } from './listing.js'
import type { DiscoverQuery } from './views.js'

/** What a query asks beyond the advert. Only this node can judge it, and no peer is told of it. */
export interface Requirements {
  attested?: Claims
  minTrust?: number
  /** Names or CIDs, as they were given. */
  policies?: string[]
  /** Present where the query names a contract by its label. */
  like?: Model
}

/** The contract of a label, as this node would provide it. */
export interface Model {
  label: string
  cid: CID
  contract: Capability
  /** Those of its policies that were declared by label. Another signer's copy of the same document will do. */
  copies: CID[]
}

/** Why the listing must not be a result, if it must not. It is asked of every candidate, so a promise is for the rare case. */
export type Screen = (listing: Listing, requirements: Requirements) => Objection | Promise<Objection>

type Objection = string | undefined

/** The objection to a listing whose screening did not end in time. */
export const UNDECIDED = "could not be checked against this node's requirements in time"

/** Leaves out what asks nothing, so that equal queries have equal keys. */
export function requirementsOf({ attested, minTrust, policies }: DiscoverQuery): Requirements {
  if (attested !== undefined && !hasShape('Claims', attested))
    throw invalidArgument('query.attested must be claims, such as { region: "eu" }')
  if (minTrust !== undefined && !(typeof minTrust === 'number' && minTrust >= 0 && minTrust <= 1))
    throw invalidArgument(`query.minTrust must be a number from 0 to 1, not ${String(minTrust)}`)
  if (
    policies !== undefined &&
    !(Array.isArray(policies) && policies.every((each) => hasShape('Label', each)))
  )
    throw invalidArgument('query.policies must be a list of the names or CIDs of policies')
  return {
    ...(attested !== undefined &&
      Object.keys(attested).length > 0 && { attested: structuredClone(attested) }),
    ...(minTrust !== undefined && { minTrust }),
    ...(policies !== undefined && policies.length > 0 && { policies: [...new Set(policies)].sort() })
  }
}

/** A screen that fails lets nothing through. */
export function failingShut(screen: Screen | undefined): Screen {
  if (screen === undefined) return () => undefined
  return (listing, requirements) => {
    try {
      const objection = screen(listing, requirements)
      return objection instanceof Promise ? objection.catch(failure) : objection
    } catch (error) {
      return failure(error)
    }
  }
}

function failure(error: unknown): string {
  return `could not be checked: ${messageOf(error)}`
}

/** Waits for a screen's answers, for `wait` at most. Those that have not come by then are `UNDECIDED`. */
export async function objections(
  answers: ReturnType<Screen>[],
  signal: AbortSignal,
  wait: number = DISCOVERY_LIMITS.answerTimeout
): Promise<Objection[]> {
  const known = answers.map((answer) => (answer instanceof Promise ? UNDECIDED : answer))
  if (!known.includes(UNDECIDED)) return known
  const all = Promise.all(answers.map(async (answer, index) => (known[index] = await answer)))
  await within(wait, 'Screening', [signal], () => all).catch(() => {})
  return [...known]
}
