import { InvalidArgumentError } from 'commander'
import { jsonOrText } from '../reader/json.js'
import type { Claims, ClaimValue } from '../trust/views.js'

// Claims as they are typed, and as they are shown.

const NAME = '[A-Za-z]\\w{0,63}'
const CLAIM = new RegExp(`^(${NAME})=(.+)$`, 's')
const BEFORE_CLAIM = new RegExp(`, *(?=${NAME}=)`)

/** A parser for commander, of `KEY=VALUE` or several with commas between. A key that comes again makes a list. */
export function claims(written: string, earlier: Claims = {}): Claims {
  const result = new Map(Object.entries(earlier))
  for (const pair of /^\w+=["[]/.test(written) ? [written] : written.split(BEFORE_CLAIM)) {
    const [, name, text] = CLAIM.exec(pair) ?? []
    if (name === undefined || text === undefined) {
      throw new InvalidArgumentError(
        'Give KEY=VALUE, such as region=eu. A key is a letter, then letters, digits and underscores.'
      )
    }
    const [before, value] = [result.get(name), valueOf(text)]
    result.set(name, before === undefined ? value : [before, value].flat())
  }
  return Object.fromEntries(result)
}

/** A parser for commander, of one more who may call: a DID, `anyone`, or claims that must all hold. */
export function callers(written: string, earlier: (string | Claims)[] = []): (string | Claims)[] {
  return [...earlier, written.includes('=') ? claims(written) : written]
}

/** Text is quoted unless it is a plain word, so that it cannot pass for a number or for another claim. */
export function describeClaims(all: Claims): string {
  const isWord = (value: unknown): boolean =>
    typeof value === 'string' && /^(?!(true|false|null)$)[A-Za-z][\w.:/-]*$/.test(value)
  return Object.entries(all)
    .map(([name, value]) => `${name}=${isWord(value) ? value : JSON.stringify(value)}`)
    .join(' ')
}

function valueOf(text: string): Claims[string] {
  try {
    const value = jsonOrText(text, 'VALUE')
    if (isValue(value) || (Array.isArray(value) && value.every(isValue))) return value
  } catch {
    // An example says more than the place of the slip.
  }
  throw new InvalidArgumentError('A value is text, a number, true, false, or a JSON list such as ["a","b"].')
}

function isValue(value: unknown): value is ClaimValue {
  return ['string', 'number', 'boolean'].includes(typeof value)
}
