import { type ErrorCode, PervasiveError } from '../objects/errors.js'
import { SPEC_LIMITS } from '../objects/limits.js'
import { printable } from '../schema/printable.js'
import { checkDecoded, cleanText, unseenNote } from '../text/clean-text.js'
import { Mistake, placeOf } from '../text/mistake.js'
import { type Entry, type FileKind, readYaml } from '../text/yaml-entry.js'

const SPEC_FILE: FileKind = { noun: 'spec', nesting: SPEC_LIMITS.fileNesting, aliases: SPEC_LIMITS.aliases }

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
    this.#text = cleanText(raw)
  }

  root(): Entry {
    return this.reading(() => {
      checkDecoded(this.#text)
      if (this.#text.trim() === '') throw new Mistake(0, 'This file is empty.')
      return readYaml(this.#text, SPEC_FILE, this.name)
    })
  }

  fault(offset: number, message: string, code: ErrorCode = 'MALFORMED'): PervasiveError {
    const { line, column } = placeOf(this.#text, offset)
    const note = unseenNote(this.#text, line)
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

export function memberOf(entry: Entry, key: string): Entry | undefined {
  if (entry.kind !== 'map') return undefined
  return Array.from(entry.pairs('This')).find((pair) => pair.key === key)?.value
}
