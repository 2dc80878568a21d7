import { claimsOf, meetsClaims } from '../../evidence/claims.js'
import { RateLimit } from '../../network/rate-limit.js'
import { checkOptions, dids, duration, invalidArgument, wholeNumber } from '../../objects/arguments.js'
import { isRecord } from '../../objects/data-model.js'
import { LIMITS } from '../../objects/limits.js'
import { hasShape } from '../../objects/shape.js'
import type { Context } from '../context.js'
import type { ProvideOptions } from '../options.js'

/** Who may call a capability. A key that has been revoked or succeeded may not, whatever the list says. */
export function admissionOf(
  { notary, beliefs }: Pick<Context, 'notary' | 'beliefs'>,
  allow: NonNullable<ProvideOptions['allow']>
): (requester: string) => boolean {
  const entries = [allow].flat()
  const anyone = entries.includes('anyone')
  const roles = entries.filter((entry) => typeof entry !== 'string')
  const named = new Set(
    dids(
      'allow',
      entries.filter((entry) => typeof entry === 'string' && entry !== 'anyone')
    )
  )
  if (
    !roles.every(
      (role) =>
        isRecord(role) &&
        Object.keys(role).length > 0 &&
        Object.values(role).every((claim) => hasShape('Claim', claim))
    )
  ) {
    throw invalidArgument("allow takes DIDs, and claims such as { role: 'doctor' }")
  }
  const hasRole = (requester: string): boolean => {
    const claims = claimsOf(requester, beliefs.evidenceOn(requester), notary.now())
    return roles.some((role) => meetsClaims(claims, role))
  }
  return (requester) =>
    requester === notary.did ||
    (!beliefs.isRetired(requester) &&
      (anyone || named.has(requester) || (roles.length > 0 && hasRole(requester))))
}

export function rateOf(limit: NonNullable<ProvideOptions['rateLimit']>): RateLimit {
  checkOptions('rateLimit', limit, ['tasks', 'per'])
  const burst = wholeNumber('rateLimit.tasks', limit.tasks, 1, Number.MAX_SAFE_INTEGER)
  return new RateLimit({
    burst,
    perSecond: (1000 * burst) / duration('rateLimit.per', limit.per, LIMITS.longestTask)
  })
}
