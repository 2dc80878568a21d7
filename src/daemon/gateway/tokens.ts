import { createHash, randomBytes } from 'node:crypto'
import { checkSelection } from '../../bridges/tools/usable.js'
import { invalidArgument, timeOf } from '../../objects/arguments.js'
import { PervasiveError } from '../../objects/errors.js'
import { GATEWAY_LIMITS, TOOL_LIMITS } from '../../objects/limits.js'
import { RegistryFile } from '../registry-file.js'
import { closed, list, text, type ValueOf } from '../shape.js'
import { sameSecret } from '../token.js'

export const TOKEN_TERMS = {
  name: text('To tell it by.', { minLength: 1, maxLength: GATEWAY_LIMITS.nameLength }),
  allow: list(
    text(),
    'The names, or prefixes such as `text.*`, that it may call. Default: what is exposed.',
    {
      minItems: 1,
      maxItems: TOOL_LIMITS.patterns
    }
  )
}
export const TOKEN_DETAILS = { ...TOKEN_TERMS, expires: text('ISO 8601.') }
export const TOKEN_FIELDS = { id: text(), created: text('ISO 8601.') }

const STORED = closed({ ...TOKEN_FIELDS, hash: text() }, TOKEN_DETAILS)

type Stored = ValueOf<typeof STORED>
export type TokenView = Omit<Stored, 'hash'>
/** `expires` is a date, or milliseconds from now. */
export type TokenRequest = Pick<Stored, 'name' | 'allow'> & { expires?: string | number }

/** What a token entitles its holder to, and for how long. */
export interface Pass {
  /** Stable for a token, and no secret. */
  id: string
  /** The token in `api.token`, which reaches everything. */
  isAdmin?: true
  allow?: string[]
  /** Milliseconds since 1970. */
  expires: number
  revoked?: AbortSignal
}

const LAST_DATE = Date.UTC(10_000, 0)
const ADMIN: Pass = { id: 'admin', isAdmin: true, expires: Infinity }

/** A token has 256 random bits, so a fast hash with no salt keeps it as well as a slow one would. */
const hashOf = (token: string): string => createHash('sha256').update(token).digest('hex')

const endOf = ({ expires }: Stored): number => timeOf('expires', expires) ?? Infinity

/** The tokens that can call through the gateway and do nothing else. Only their hashes are kept. */
export class Tokens {
  readonly #file: RegistryFile<Stored>
  readonly #byHash = new Map<string, { stored: Stored; revocation: AbortController }>()

  private constructor(
    dir: string,
    private readonly adminToken: string
  ) {
    this.#file = new RegistryFile(dir, 'tokens', STORED)
  }

  static async open(dir: string, adminToken: string): Promise<Tokens> {
    const tokens = new Tokens(dir, adminToken)
    for (const stored of await tokens.#file.read()) tokens.#admit(stored)
    return tokens
  }

  list(): TokenView[] {
    return this.#stored().map(({ hash: _hash, ...view }) => view)
  }

  create({ name, allow, expires }: TokenRequest): Promise<TokenView & { token: string }> {
    return this.#file.inTurn(async () => {
      checkSelection({ expose: allow ?? [] })
      const now = Date.now()
      const end = typeof expires === 'number' ? now + expires : timeOf('expires', expires)
      if (end !== undefined && (end <= now || end >= LAST_DATE))
        throw invalidArgument(`expires must be in the future and before the year 10000, not ${expires}`)
      if (name !== undefined && this.#find(name) !== undefined) {
        const advice = 'Revoke it first, or choose another name.'
        throw new PervasiveError('CONFLICT', `There is a token ${JSON.stringify(name)} already. ${advice}`)
      }
      // The prefix lets a scanner of secrets know it, and keeps it from being read as a flag.
      const token = `pervasive_${randomBytes(32).toString('base64url')}`
      const view = {
        id: randomBytes(8).toString('hex'),
        name,
        allow,
        created: new Date(now).toISOString(),
        expires: end === undefined ? undefined : new Date(end).toISOString()
      }
      const stored = { ...view, hash: hashOf(token) }
      await this.#file.write([...this.#stored(), stored])
      this.#admit(stored)
      return { ...view, token }
    })
  }

  /** Takes an id or a name, and gives the id. */
  revoke(which: string): Promise<string> {
    return this.#file.inTurn(async () => {
      const gone = this.#find(which)
      // It is not quoted, since it may be the token itself.
      if (gone === undefined)
        throw new PervasiveError(
          'NOT_FOUND',
          'No token has that id or name. "pervasive token list" shows them.'
        )
      await this.#file.write(this.#stored().filter((stored) => stored !== gone))
      this.#byHash.get(gone.hash)?.revocation.abort()
      this.#byHash.delete(gone.hash)
      return gone.id
    })
  }

  passOf(token: string): Pass {
    if (sameSecret(token, this.adminToken)) return ADMIN
    const found = this.#byHash.get(hashOf(token))
    if (found === undefined) {
      const advice =
        'Send the header "Authorization: Bearer TOKEN", with a token from "pervasive token create"'
      throw new PervasiveError('UNAUTHORIZED', advice)
    }
    const { id, allow, expires } = found.stored
    const end = endOf(found.stored)
    if (end <= Date.now()) throw new PervasiveError('UNAUTHORIZED', `The token expired at ${expires}`)
    return { id, allow, expires: end, revoked: found.revocation.signal }
  }

  /** Whether the token of that id is neither revoked nor expired. */
  isValid(id: string): boolean {
    return id === ADMIN.id || this.#stored().some((stored) => stored.id === id && endOf(stored) > Date.now())
  }

  #stored(): Stored[] {
    return Array.from(this.#byHash.values(), ({ stored }) => stored)
  }

  #find(which: string): Stored | undefined {
    return this.#stored().find(({ id, name }) => id === which || name === which)
  }

  #admit(stored: Stored): void {
    this.#byHash.set(stored.hash, { stored, revocation: new AbortController() })
  }
}
