import { hasCode, PervasiveError } from '../../objects/errors.js'
import type { Order } from './order.js'

// Why providers that match gave no Offer, and the one error that a caller gets for all of it.

/** The provider is not on this machine, and the caller has not chosen it. */
export class Untrusted extends PervasiveError {
  constructor(provider: string) {
    super(
      'NO_PROVIDER',
      `${provider}: it is neither on this machine nor trusted, and anyone can advertise any name. To send it the input, ` +
        `name it with { provider: '${provider}' } or --provider, trust it, or pass 'anyone' there`
    )
  }
}

/** Asking again will not help. */
export function isFinal(error: PervasiveError): boolean {
  return !hasCode(error, 'UNREACHABLE', 'CONNECTION_LOST', 'TIMEOUT', 'OVERLOADED', 'STOPPED')
}

export function isMisfit(error: unknown): boolean {
  return hasCode(error, 'INVALID_INPUT', 'TOO_LARGE')
}

/** `nearMisses` matter only where nothing matched. */
export function explain(
  { goal }: Order,
  obstacles: PervasiveError[],
  nearMisses: { name: string; reason: string }[]
): PervasiveError {
  const candidates = obstacles.filter((error) => !(error instanceof Untrusted))
  const [first] = candidates
  const isRefusal = (error: PervasiveError): boolean =>
    isMisfit(error) || hasCode(error, 'NOT_ALLOWED', 'POLICY_DENIED')
  if (first !== undefined && candidates.every(isRefusal)) return first
  const waits = candidates.flatMap(({ code, retryAfter = 0 }) => (code === 'OVERLOADED' ? [retryAfter] : []))
  if (waits.length > 0) {
    const retryAfter = Math.min(...waits)
    return new PervasiveError(
      'OVERLOADED',
      `Every provider of ${goal} is full. Try again in ${retryAfter} ms.`,
      { retryAfter }
    )
  }
  if (obstacles.length > 0) {
    const reasons = obstacles.slice(0, 3).map(({ message }) => message.replace(/\.$/, ''))
    const more = obstacles.length > 3 ? `; and ${obstacles.length - 3} more` : ''
    return new PervasiveError(
      'NO_PROVIDER',
      `No provider of ${goal} can be used. ${reasons.join('; ')}${more}.`
    )
  }
  const near = nearMisses.map(({ name, reason }) => `${name} (${reason})`).join('; ')
  const advice = near === '' ? 'Check the name, and that this node has peers.' : `Near misses: ${near}.`
  return new PervasiveError('NO_PROVIDER', `No provider was found for ${goal}. ${advice}`)
}
