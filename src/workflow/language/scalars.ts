import { LANGUAGE_LIMITS } from '../../objects/limits.js'
import { hasShape } from '../../objects/shape.js'
import { readDuration } from '../../policy/duration.js'
import { Mistake, quoted } from '../../text/mistake.js'
import { type Entry, placed } from '../../text/yaml-entry.js'
import { isWord } from './invocation.js'

// The small values of a workflow file. Each reader throws a Mistake.

export const CURLY_QUOTE = /^[“”‘’„]/

/** Text that a program reads, where YAML would keep curly quotes as a part of it. */
export function token(entry: Entry, what: string): string {
  const text = entry.text(what)
  if (CURLY_QUOTE.test(text)) throw entry.mistake('This is a curly quote. Use straight quotes.')
  return text
}

export function word(text: string, what: string, at: number): string {
  if (isWord(text)) return text
  const why = CURLY_QUOTE.test(text)
    ? 'Use straight quotes.'
    : 'Give a letter, then up to 63 letters, digits, "_" and "-".'
  throw new Mistake(at, `${quoted(text)} cannot be the name of ${what}. ${why}`)
}

export function label(entry: Entry, what: string): string {
  const text = token(entry, what)
  if (hasShape('Label', text)) return text
  throw entry.mistake(`${what} must be one line of 1 to 200 characters.`)
}

/** A CID or a label, without the `cid:` that may stand before either. */
export function reference(entry: Entry, what: string): string {
  if (entry.kind === 'map') throw entry.mistake(`${what} is a CID or a label. Put no space after "cid:".`)
  return bare(token(entry, what), entry.offset)
}

export function bare(text: string, at: number): string {
  const name = text.replace(/^cid:/, '')
  if (hasShape('Label', name)) return name
  throw new Mistake(at, 'A CID or a label is one line of 1 to 200 characters, with no space after "cid:".')
}

export function prose(entry: Entry, what: string): string {
  const text = entry.text(what)
  if (Array.from(text).length <= LANGUAGE_LIMITS.prose) return text
  throw entry.mistake(`${what} has more than ${LANGUAGE_LIMITS.prose} characters. Shorten it.`)
}

export function wholeNumber(entry: Entry, what: string, least: number, most: number): number {
  const text = token(entry, what)
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text)
  throw entry.mistake(`${what} must be a whole number from ${least} to ${most}.`)
}

export function duration(entry: Entry, what: string): number {
  const text = token(entry, what)
  const milliseconds = placed(entry, () => readDuration(text))
  if (milliseconds > 0) return milliseconds
  throw entry.mistake(`${what} must be longer than that. For no limit, leave it out.`)
}

/** For a reader of the entry's text, whose mistakes count from the start of that. */
export function placedWithin<Value>(entry: Entry, read: () => Value): Value {
  try {
    return read()
  } catch (error) {
    throw error instanceof Mistake ? entry.mistakeWithin(error) : error
  }
}

/** A single value stands for a list of one, and no value for an empty list. */
export function listed(
  entry: Entry | undefined,
  what: string,
  most: number = LANGUAGE_LIMITS.listed
): Entry[] {
  if (entry === undefined || entry.isEmpty) return []
  return atMost(entry.kind === 'list' ? entry.items(what) : [entry], what, most)
}

export function named(entry: Entry | undefined, what: string): { key: string; at: number; value: Entry }[] {
  if (entry === undefined || entry.isEmpty) return []
  const pairs = [...entry.pairs(what)]
  atMost(
    pairs.map(({ value }) => value),
    what,
    LANGUAGE_LIMITS.names
  )
  return pairs
}

export function section<Key extends string>(
  entry: Entry | undefined,
  what: string,
  keys: readonly Key[]
): Partial<Record<Key, Entry>> {
  return entry === undefined || entry.isEmpty ? {} : entry.fields(what, keys)
}

/** One key of a file, before it is known which others the file may have. */
export function valueAt(root: Entry, wanted: string): Entry | undefined {
  return root.kind === 'map'
    ? [...root.pairs('The file')].find(({ key }) => key === wanted)?.value
    : undefined
}

function atMost(entries: Entry[], what: string, most: number): Entry[] {
  const extra = entries[most]
  if (extra !== undefined) throw extra.mistake(`${what} has more than ${most} entries. Remove some.`)
  return entries
}
