import { PervasiveError } from '../../objects/errors.js'
import { LANGUAGE_LIMITS } from '../../objects/limits.js'
import { printable } from '../../schema/printable.js'
import { checkDecoded, cleanText, unseenNote } from '../../text/clean-text.js'
import { Mistake, placeOf } from '../../text/mistake.js'
import { type Entry, type FileKind, readYaml } from '../../text/yaml-entry.js'
import type { Place } from './workflow.js'

const WORKFLOW_FILE: FileKind = {
  noun: 'workflow',
  nesting: LANGUAGE_LIMITS.fileNesting,
  aliases: LANGUAGE_LIMITS.aliases,
  expressions: {
    line: /\b(?:when|until|call|map|reduce|join|length):/,
    example: `when: '!result.done'`
  }
}

/** The text of a workflow or a macro, which turns offsets into lines and columns. */
export class SourceFile {
  readonly text: string

  /** An imported file's `name` is its CID. */
  constructor(
    raw: string,
    readonly name: string,
    readonly isImported = false
  ) {
    if (raw.length > LANGUAGE_LIMITS.fileLength) {
      throw new PervasiveError(
        'TOO_LARGE',
        `${printable(name, 1024)} has more than ${LANGUAGE_LIMITS.fileLength} characters. Store large inputs with "pervasive put".`
      )
    }
    this.text = cleanText(raw)
  }

  root(): Entry {
    checkDecoded(this.text)
    const root = readYaml(this.text, WORKFLOW_FILE)
    if (root.isEmpty) throw root.mistake('This is empty. A workflow needs a goal and a plan.')
    return root
  }

  placeOf({ offset }: { offset: number }): Place {
    return { ...placeOf(this.text, offset), ...(this.isImported && { file: this.name }) }
  }

  /** Turns a Mistake in this file into the error that users see, and leaves any other as it is. */
  explain(error: unknown): unknown {
    if (!(error instanceof Mistake)) return error
    const { line, column } = this.placeOf(error)
    const note = unseenNote(this.text, line)
    const message = `${printable(this.name, 1024)}:${line}:${column}: ${error.message}${note}`
    return new PervasiveError('MALFORMED', message)
  }
}
