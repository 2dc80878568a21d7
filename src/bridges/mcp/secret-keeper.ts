import { isRecord } from '../../objects/data-model.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import type { Secret } from '../interfaces.js'
import { readSecrets, redact } from '../secrets.js'

/** A shorter value under an innocent name, such as `LOG_LEVEL=info`, is a setting. Hiding it would garble data. */
const LONGEST_SETTING = 7
const SECRET_NAME = /auth|cookie|cred|key|pass|pin|pwd|secret|token/i

/** Reads an upstream's secrets, and hides every value that they have had. */
export class SecretKeeper {
  /** Each value, and whether to hide it in data too. The oldest comes first. */
  readonly #seen = new Map<string, boolean>()

  /** A `query` often holds settings too, so there only a name shows what to hide in data. */
  constructor(
    private readonly secrets: Record<string, Secret>,
    private readonly query: [name: string, value: string][] = []
  ) {}

  async read(): Promise<Record<string, string>> {
    const values = await readSecrets(this.secrets)
    for (const [name, value] of Object.entries(values)) {
      const grave = this.#seen.get(value) === true || value.length > LONGEST_SETTING || SECRET_NAME.test(name)
      this.#seen.delete(value)
      this.#seen.set(value, grave)
    }
    const excess = this.#seen.size - Object.keys(values).length - MCP_LIMITS.formerSecrets
    if (excess > 0) for (const value of [...this.#seen.keys()].slice(0, excess)) this.#seen.delete(value)
    return values
  }

  /** For errors and reports. */
  hide(text: string): string {
    return redact(text, [...this.#seen.keys(), ...this.query.map(([, value]) => value)])
  }

  /** For results and the descriptions of tools: hides them in every string and key of a JSON value. */
  hideIn<Value>(value: Value): Value {
    const values = [
      ...[...this.#seen].flatMap(([secret, grave]) => (grave ? [secret] : [])),
      ...this.query.flatMap(([name, secret]) => (SECRET_NAME.test(name) ? [secret] : []))
    ]
    if (values.length === 0) return value
    const json = JSON.stringify(value)
    // A string that holds JSON has its secrets escaped twice here.
    if (redact(json, [...values, ...values.map(escaped)]) === json) return value
    return JSON.parse(json, (_, member: unknown) => {
      if (typeof member === 'string') return redact(member, values)
      if (!isRecord(member)) return member
      return Object.fromEntries(Object.entries(member).map(([key, inner]) => [redact(key, values), inner]))
    })
  }
}

const escaped = (text: string): string => JSON.stringify(text).slice(1, -1)
