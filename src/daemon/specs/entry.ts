import compare from 'semver/functions/compare-build.js'
import valid from 'semver/functions/valid.js'
import { invalidArgument } from '../../objects/arguments.js'
import { parseCid } from '../../objects/block.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { hasShape } from '../../objects/shape.js'
import { SPEC_FORMAT } from '../../spec/canonical.js'
import { quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import { CID } from '../response-shapes.js'
import { list, open, text, titled, type ValueOf } from '../shape.js'

const MARK = 'spec:'
const NAMES = list(text())

export const ENTRY = titled(
  'SpecEntry',
  open({
    cid: CID,
    name: text(),
    version: text(),
    description: text(),
    labels: NAMES,
    capabilities: list(text('`NAME@VERSION`.')),
    schemas: NAMES,
    messages: NAMES
  })
)

/** A spec in the registry. */
export type Entry = ValueOf<typeof ENTRY>

type Titled = Pick<Entry, 'name' | 'version'>

export function titleOf({ name, version }: Titled): string {
  return `${name}@${version}`
}

export function titleParts(title: string): Titled {
  const at = title.lastIndexOf('@')
  return { name: title.slice(0, at), version: title.slice(at + 1) }
}

/** The node's label for a spec's object. With its title, that is what puts a spec in the registry. */
export const markOf = (word: string): string => MARK + word

/** What a label says after its mark, if it has one. */
export const marked = (label: string): string[] => (label.startsWith(MARK) ? [label.slice(MARK.length)] : [])

/** A local name for a spec, as `--as` gives it. */
export function checkedAlias(given: string): string {
  const alias = given.replace(/^cid:/, '')
  if (hasShape('Label', markOf(alias)) && /^[^@]+$/.test(alias) && parseCid(alias) === undefined) return alias
  throw invalidArgument(
    `A spec's label is one line of up to 195 characters, with no "@", that is not itself a CID`
  )
}

/** From a spec's canonical form. Undefined for an object that is no spec, or lacks the mark of its own title. */
export function entryOf(cid: string, value: unknown, words: string[]): Entry | undefined {
  if (!isRecord(value) || value.schema !== SPEC_FORMAT) return undefined
  const titled = { name: String(value.name), version: String(value.version) }
  if (!words.includes(titleOf(titled))) return undefined
  return {
    cid,
    ...titled,
    description: String(value.description),
    labels: words.filter((word) => word !== titleOf(titled)),
    capabilities: membersOf(value.capabilities).map(([name, terms]) =>
      titleOf({ name, version: String(isRecord(terms) ? terms.version : '') })
    ),
    schemas: membersOf(value.schemas).map(([name]) => name),
    messages: membersOf(value.messages).map(([name]) => name)
  }
}

function membersOf(section: unknown): [name: string, value: unknown][] {
  return Object.entries(isRecord(section) ? section : {}).sort(([one], [other]) => (one < other ? -1 : 1))
}

/** By name, and then from the highest version down. */
export function newestFirst<Item extends Titled>(entries: Item[]): Item[] {
  // The protocol allows a few versions that semver does not, such as 1.0.0-01.
  const ordered = ({ version }: Titled): string => (valid(version) === null ? '0.0.0-0' : version)
  return entries.toSorted((one, other) =>
    one.name === other.name ? compare(ordered(other), ordered(one)) : one.name < other.name ? -1 : 1
  )
}

/** `entries` are the newest first. A label comes before a name. */
export function entryFor(entries: Entry[], given: string): Entry {
  const word = given.replace(/^cid:/, '')
  const entry =
    entries.find(({ labels }) => labels.includes(word)) ??
    entries.find((each) => each.name === word || titleOf(each) === word)
  if (entry !== undefined) return entry
  const known = [
    ...new Set(entries.flatMap((each) => [word.includes('@') ? titleOf(each) : each.name, ...each.labels]))
  ]
  const advice = known.length === 0 ? 'It has none yet.' : suggestion(word, known.slice(0, 32))
  throw new PervasiveError('NOT_FOUND', `This node has no spec ${quoted(word)}. ${advice}`)
}

/** As `entryFor`, but a CID is taken too, and a bare name stands for all its versions. */
export function entriesFor(entries: Entry[], given: string): [Entry, ...Entry[]] {
  const word = given.replace(/^cid:/, '')
  const entry = entries.find(({ cid }) => cid === parseCid(word)?.toString()) ?? entryFor(entries, word)
  const isName = entry.name === word && !entry.labels.includes(word)
  return [entry, ...entries.filter((each) => isName && each !== entry && each.name === word)]
}
