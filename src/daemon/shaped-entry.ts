import { isRecord } from '../objects/data-model.js'
import { messageOf } from '../objects/errors.js'
import { quoted } from '../text/mistake.js'
import { suggestion } from '../text/suggestion.js'
import type { Entry } from '../text/yaml-entry.js'
import type { Shape } from './shape.js'
import { checked } from './validation.js'

/** For the shapes whose values may be written as text, such as `30s`: how that is read. */
export type Readers = ReadonlyMap<Shape, (text: string) => unknown>

/** A part of a file as the shape's type. Throws a Mistake at the innermost place at fault, and quotes no value. */
export function shapedEntry<Value>(shape: Shape<Value>, root: Entry, readers: Readers = new Map()): Value {
  function read(wanted: Shape, entry: Entry, path: string): unknown {
    const what = path || 'It'
    const reader = readers.get(wanted)
    if (reader !== undefined) return within(entry, what, () => reader(entry.text(what)))
    const options = optionsOf(wanted).filter(({ type }) => type === TYPES[entry.kind])
    const [first] = options
    if (first !== undefined && entry.kind === 'list')
      return entry.items(what).map((item, at) => read(shapeOr(first.items), item, `${path}[${at}]`))
    if (first !== undefined && entry.kind === 'map') return readMap(options, entry, path)

    const data = entry.data()
    // YAML takes 8080 in a command, or 1.10 as a version, for a number.
    const isText =
      entry.kind === 'scalar' &&
      options.length > 0 &&
      !optionsOf(wanted).some(({ type }) => type === typeof data || type === 'integer')
    const value = typeof data === 'string' || entry.isEmpty || !isText ? data : entry.text(what)
    return checked(wanted, value, (fault) => entry.mistake(fault.replace(/^it\b/, what)))
  }

  function readMap(options: Shape[], entry: Entry, path: string): unknown {
    const pairs = [...entry.pairs(path || 'It')]
    const score = ({ properties = {} }: Shape): number => pairs.filter(({ key }) => key in properties).length
    const [best = {}] = options.toSorted((one, other) => score(other) - score(one))
    const { properties = {}, required = [], additionalProperties: others } = best
    const fields = pairs.flatMap(({ key, at, value }) => {
      const name = path === '' ? key : `${path}.${key}`
      const field = Object.hasOwn(properties, key) ? properties[key] : undefined
      if (field === undefined && others === false) {
        const known = [...new Set(options.flatMap((option) => Object.keys(option.properties ?? {})))]
        const fault = known.includes(key)
          ? `cannot be used with ${required.join(' and ')}.`
          : `is not known. ${suggestion(key, known)}`
        throw entry.mistake(`${quoted(name)} ${fault}`, at)
      }
      // A heading whose items have all been commented out.
      if (value.isEmpty && field?.default !== undefined) return []
      return [[key, read(field ?? shapeOr(others), value, name)]]
    })
    const missing = required.find((key) => !pairs.some((pair) => pair.key === key))
    if (missing !== undefined) throw entry.mistake(`${path || 'It'} needs ${quoted(missing)}.`)
    return Object.fromEntries(fields)
  }

  return checked(shape, read(shape, root, ''), (fault, path) => entryAt(root, path).mistake(fault))
}

/** The value at that path, or the last one on the way to it. */
export function entryAt(entry: Entry, [step, ...rest]: (string | number)[]): Entry {
  if (step === undefined || entry.kind === 'scalar') return entry
  const next =
    entry.kind === 'list'
      ? entry.items('It')[Number(step)]
      : [...entry.pairs('It')].find(({ key }) => key === step)?.value
  return next === undefined ? entry : entryAt(next, rest)
}

/** For a check that knows nothing of files. */
export function within<Value>(entry: Entry, what: string, check: () => Value): Value {
  try {
    return check()
  } catch (error) {
    throw entry.mistake(`${what}: ${messageOf(error)}`)
  }
}

const TYPES = { map: 'object', list: 'array', scalar: 'string' }

const shapeOr = (value: unknown): Shape => (isRecord(value) ? value : {})

function optionsOf(shape: Shape): Shape[] {
  return Array.isArray(shape.anyOf) ? shape.anyOf.map(shapeOr).flatMap(optionsOf) : [shape]
}
