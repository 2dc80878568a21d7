import { SETTINGS_LIMITS, TEXT_LIMITS } from '../objects/limits.js'
import { unseenNote } from '../text/clean-text.js'
import { Mistake, placeOf } from '../text/mistake.js'
import { type Entry, type FileKind, readYaml } from '../text/yaml-entry.js'
import { faultIn } from './fault.js'
import { readText } from './text.js'

/** Gives `read` a file of configuration, in YAML or in JSON with comments, and puts a Mistake at its line. */
export async function readEntries<Value>(
  path: string,
  kind: Pick<FileKind, 'noun' | 'expressions'>,
  read: (root: Entry, lineOf: (entry: Entry) => number) => Value | Promise<Value>
): Promise<Value> {
  const text = await readText(path)
  try {
    const root = readYaml(
      text,
      { ...kind, nesting: TEXT_LIMITS.depth, aliases: SETTINGS_LIMITS.aliases },
      path
    )
    return await read(root, ({ offset }) => placeOf(text, offset).line)
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    const { line } = placeOf(text, error.offset)
    throw faultIn(path, line, error.message + unseenNote(text, line))
  }
}

/** The same as plain data. A key that comes twice is refused. */
export function readData(path: string, noun: string): Promise<unknown> {
  return readEntries(path, { noun }, (root) => root.data())
}
