import { createHash, randomBytes } from 'node:crypto'
import { PervasiveError } from '../objects/errors.js'
import { OPERATIONS_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Clock } from '../objects/notary.js'

interface Secret {
  secret: string
  /** ISO 8601. */
  expires: string
}

interface Grant {
  until: number
  ended: AbortController
}

/** Secrets that expire. Only their hashes are kept, so the time that a look-up takes tells nothing. */
class Grants {
  readonly #held = new Map<string, Grant>()

  constructor(
    private readonly lifetime: number,
    private readonly now: Clock
  ) {}

  issue(): Secret {
    const [oldest] = this.#held.keys()
    if (oldest !== undefined && this.#held.size >= OPERATIONS_LIMITS.signIns) this.#end(oldest)
    const secret = randomBytes(32).toString('base64url')
    const [hash, until] = [hashOf(secret), this.now() + this.lifetime]
    const ended = new AbortController()
    const timer = setTimeout(() => this.#end(hash), this.lifetime).unref()
    ended.signal.onabort = () => clearTimeout(timer)
    this.#held.set(hash, { until, ended })
    return { secret, expires: new Date(until).toISOString() }
  }

  /** The clock decides, since timers stand still while a machine sleeps. */
  find(secret: string): Grant | undefined {
    const grant = this.#held.get(hashOf(secret))
    return grant !== undefined && this.now() < grant.until ? grant : undefined
  }

  end(secret: string): void {
    this.#end(hashOf(secret))
  }

  #end(hash: string): void {
    this.#held.get(hash)?.ended.abort()
    this.#held.delete(hash)
  }
}

const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('base64')

/**
 * The browsers that may use the dashboard, until this daemon stops. Each has a bearer token and no cookie: a
 * browser would send a cookie to every other port of this host.
 */
export class SignIns {
  readonly #codes: Grants
  readonly #tokens: Grants

  constructor(
    private readonly logger: Logger,
    now: Clock = Date.now
  ) {
    this.#codes = new Grants(OPERATIONS_LIMITS.linkLifetime, now)
    this.#tokens = new Grants(OPERATIONS_LIMITS.signInLifetime, now)
  }

  /** The code is in the fragment, which a browser sends to no server, and so a preview cannot use it up. */
  link(api: string): { url: string; expires: string } {
    const { secret, expires } = this.#codes.issue()
    return { url: `${api}/#code=${secret}`, expires }
  }

  redeem(code: string): { token: string; expires: string } {
    if (this.#codes.find(code) === undefined)
      throw new PervasiveError(
        'UNAUTHORIZED',
        'This link has been used, or has expired. Run "pervasive open" for a new one.'
      )
    this.#codes.end(code)
    const { secret: token, expires } = this.#tokens.issue()
    this.logger.info({ expires }, 'A browser signed in')
    return { token, expires }
  }

  /** A signal that aborts when this sign-in ends, or undefined if there is none. */
  find(token: string): AbortSignal | undefined {
    return this.#tokens.find(token)?.ended.signal
  }

  signOut(token: string): boolean {
    const known = this.find(token) !== undefined
    this.#tokens.end(token)
    return known
  }
}
