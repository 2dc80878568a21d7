import { type ErrorCode, messageOf, PervasiveError } from '../objects/errors.js'
import { SPEC_LIMITS } from '../objects/limits.js'
import { faultOffset, jsonFault } from '../reader/json.js'
import { printable } from '../schema/printable.js'
import { Mistake, placeOf } from '../text/mistake.js'
import { type Entry, type FileKind, readYaml } from '../text/yaml-entry.js'

const SPEC_FILE: FileKind = { noun: 'spec', nesting: SPEC_LIMITS.fileNesting, aliases: SPEC_LIMITS.aliases }

/** What word processors and web pages put in place of a space, or between letters. */
const UNSEEN = /[^\P{Zs} ]|[\u200b\u2060\ufeff\u00ad]/u

/** The text of a spec or a schema, which turns offsets into lines and columns. */
export class Source {
  readonly #text: string

  /** `path` is there for a file, beside which others may be looked for. */
  constructor(
    raw: string,
    readonly name: string,
    readonly path?: string
  ) {
    if (raw.length > SPEC_LIMITS.fileBytes) {
      const message = `${printable(name, 1024)} is larger than the limit of ${SPEC_LIMITS.fileBytes} bytes`
      throw new PervasiveError('TOO_LARGE', message)
    }
    this.#text = raw.replace(/^\ufeff+/, '').replace(/\r\n?/g, '\n')
  }

  root(): Entry {
    return this.reading(() => {
      if (this.#text.trim() === '') throw new Mistake(0, 'This file is empty.')
      if (!/\.ya?ml$/i.test(this.name) && (/\.json$/i.test(this.name) || /^\s*{\s*"/.test(this.#text)))
        checkJson(this.#text)
      return readYaml(this.#text, SPEC_FILE)
    })
  }

  fault(offset: number, message: string, code: ErrorCode = 'MALFORMED'): PervasiveError {
    const { line, column } = placeOf(this.#text, offset)
    const [unseen] = UNSEEN.exec(this.#text.split('\n')[line - 1] ?? '') ?? []
    const point = unseen?.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')
    const note =
      point === undefined ? '' : ` This line has U+${point}, which is not a plain space: retype it.`
    const place = `${printable(this.name, 1024)}:${line}:${column}`
    return new PervasiveError(code, `${place}: ${printable(message, 1024)}${note}`)
  }

  /** Turns a Mistake in this text into the error that users see, and leaves any other as it is. */
  explain(error: unknown): unknown {
    return error instanceof Mistake ? this.fault(error.offset, error.message) : error
  }

  reading<Value>(read: () => Value): Value {
    try {
      return read()
    } catch (error) {
      throw this.explain(error)
    }
  }
}

/** YAML would take a `//` comment for a part of the next key, and so drop a keyword without a word. */
function checkJson(text: string): void {
  try {
    JSON.parse(text)
  } catch {
    const offset = faultOffset(text)
    throw new Mistake(offset, `This is not valid JSON: ${jsonFault(text, offset)}.`)
  }
}

/** For a reader that knows nothing of files. */
export function placed<Value>(entry: Entry, read: () => Value): Value {
  try {
    return read()
  } catch (error) {
    throw error instanceof Mistake ? error : entry.mistake(messageOf(error))
  }
}

export function memberOf(entry: Entry, key: string): Entry | undefined {
  if (entry.kind !== 'map') return undefined
  return Array.from(entry.pairs('This')).find((pair) => pair.key === key)?.value
}
