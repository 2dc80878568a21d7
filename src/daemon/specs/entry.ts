import compare from 'semver/functions/compare-build.js'
import valid from 'semver/functions/valid.js'
import { invalidArgument } from '../../objects/arguments.js'
import { parseCid } from '../../objects/block.js'
import { PervasiveError } from '../../objects/errors.js'
import { hasShape } from '../../objects/shape.js'
import type { LoadedSpec } from '../../spec/spec.js'
import { quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import { CID } from '../response-shapes.js'
import { list, open, text, titled, type ValueOf } from '../shape.js'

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

/** It keeps the labels that its name and version had among `entries`. */
export function entryOf(spec: LoadedSpec, label: string | undefined, entries: Entry[]): Entry {
  const { cid, name, version, description } = spec
  const given = label === undefined ? [] : [label.replace(/^cid:/, '')]
  if (given.some((each) => !hasShape('Label', each) || parseCid(each) !== undefined))
    throw invalidArgument('A label is one line of up to 200 characters that is not itself a CID')
  const had = entries.find((entry) => titleOf(entry) === titleOf(spec))?.labels ?? []
  return {
    cid,
    name,
    version,
    description,
    labels: [...new Set([...had, ...given])],
    capabilities: spec.capabilities.map(titleOf),
    schemas: spec.schemas.map((schema) => schema.name),
    messages: spec.messages.map((message) => message.name)
  }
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

/** Warns of the names that `entry` takes from a spec of another name. */
export function clashesOf(entry: Entry, others: Entry[]): string[] {
  const namesOf = ({ capabilities, schemas, messages }: Entry): string[] => [
    ...capabilities,
    ...schemas,
    ...messages
  ]
  return namesOf(entry).flatMap((name) => {
    const other = others.find((each) => each.name !== entry.name && namesOf(each).includes(name))
    return other === undefined
      ? []
      : `${titleOf(other)} defines ${quoted(name)} too. Here it now means this spec's.`
  })
}
