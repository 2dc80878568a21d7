import semver from 'semver'
import { PervasiveError } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits.js'
import { decodeText } from '../../reader/text.js'
import { printable } from '../../schema/printable.js'
import { cleanText } from '../../text/clean-text.js'
import { withoutComments } from '../../text/commented-json.js'
import { Mistake, placeOf, quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import { type Entry, readYaml } from '../../text/yaml-entry.js'
import type { Bundle } from './bundle.js'
import { type Files, MANIFEST, MODULE_PREFIX } from './contents.js'
import { type Graph, readGraph } from './graph.js'

export const FUNCTION = 'function.py'

export type Limits = Record<keyof typeof BUNDLE_LIMITS.usual, number>

export interface Module {
  id: string
  name: string
  description: string
  /** Where its `function.py` is, from the bundle's top. */
  folder: string
  limits: Limits
  /** How many characters into `workflow.json` it stands. */
  offset: number
  /** Its code and its settings, as one text to search. */
  wording: string
}

/** What a `workflow.json` says. Python reads the settings from `text` itself, so that 1.0 stays a float. */
export interface Manifest extends Pick<
  Bundle,
  'name' | 'description' | 'version' | 'releaseTag' | 'tags' | 'text'
> {
  modules: Module[]
  graph: Graph
}

/** A null counts as absent. Upstream's registry adds keys of its own, so unknown ones are let be. */
type Fields = ReadonlyMap<string, Entry>

const LIMIT_NAMES = ['cpuSeconds', 'memoryMiB', 'timeSeconds'] as const

/** `source` names the bundle in messages. */
export function readManifest(files: Files, source: string): Manifest {
  const file = `${source}/${MANIFEST}`
  const text = textOf(files, MANIFEST, source)
  if (text === undefined)
    throw new PervasiveError('MALFORMED', `${source} is not a bundle: it has no ${MANIFEST} at its top`)
  try {
    // Unlike JSON.parse, this knows where a value stands, and keeps the order of ids such as "2" and "1".
    const root = readYaml(text, { noun: 'bundle', nesting: BUNDLE_LIMITS.nesting, aliases: 0 }, MANIFEST)
    return { ...manifestOf(root, files), text: withoutComments(text) }
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    const { line, column } = placeOf(text, error.offset)
    throw new PervasiveError('MALFORMED', `${file}:${line}:${column}: ${error.message}`)
  }
}

export function textOf(files: Files, path: string, source: string): string | undefined {
  const data = files.get(path)?.data
  if (data === undefined) return undefined
  if (data.length > BUNDLE_LIMITS.textBytes)
    throw new PervasiveError('TOO_LARGE', `${source}/${path} has more than ${BUNDLE_LIMITS.textBytes} bytes`)
  return cleanText(decodeText(data, `${source}/${path}`))
}

function manifestOf(root: Entry, files: Files): Omit<Manifest, 'text'> {
  const fields = fieldsOf(root, MANIFEST)
  const name = fields.get('name') ?? fields.get('workflow_id')
  if (name === undefined) throw root.mistake('The bundle needs a "name".')
  const listed = fields.get('modules')
  if (listed === undefined) throw root.mistake('The bundle needs "modules": an object with one for each id.')
  const shared = settingsOf(fields, 'globalSettings', 'globalParameters')
  const limits = limitsOf(fields, BUNDLE_LIMITS.usual)
  const pairs = [...objectOf(listed, '"modules"').pairs('"modules"')]
  if (pairs.length === 0 || pairs.length > BUNDLE_LIMITS.modules)
    throw listed.mistake(`A bundle has from 1 to ${BUNDLE_LIMITS.modules} modules, not ${pairs.length}.`)
  const modules = pairs.map(({ key: id, at, value }): Module => {
    if (!/^[^\p{C}*/\\]+$/u.test(id) || id !== id.trim() || id.length > BUNDLE_LIMITS.nameLength) {
      const rule = `up to ${BUNDLE_LIMITS.nameLength} characters, with no "/", "\\" or "*", and no space at either end`
      throw new Mistake(at, `${quoted(id)} cannot be a module's id, which names a folder: ${rule}.`)
    }
    const own = value.isEmpty ? new Map() : fieldsOf(value, `Module ${quoted(id)}`)
    const folder = folderOf(id, at, files)
    const code = [...files].flatMap(([path, { data }]) =>
      path.startsWith(`${folder}/`) && path.endsWith('.py') ? data.toString() : []
    )
    return {
      id,
      name: own.get('name')?.text('"name"') ?? id,
      description: descriptionOf(own),
      folder,
      limits: limitsOf(own, limits),
      offset: at,
      wording: [...code, shared, settingsOf(own, 'settings', 'parameters')].join('\n')
    }
  })
  const tags = fields.get('tags')
  if (tags !== undefined && tags.kind !== 'list') throw tags.mistake('"tags" must be a list, as in ["text"].')
  return {
    name: nameOf(name, '"name"'),
    description: descriptionOf(fields),
    ...versionOf(fields.get('version')),
    tags: tags?.items('"tags"').map((tag) => nameOf(tag, 'A tag')) ?? [],
    modules,
    graph: readGraph(fields.get('graph'), modules, root)
  }
}

function objectOf(entry: Entry, what: string): Entry {
  if (entry.kind === 'map') return entry
  throw entry.mistake(`${what} must be an object, in { and }.`)
}

function fieldsOf(entry: Entry, what: string): Fields {
  const pairs = [...objectOf(entry, what).pairs(what)]
  return new Map(pairs.flatMap(({ key, value }) => (value.isEmpty ? [] : [[key, value]])))
}

function settingsOf(fields: Fields, ...keys: string[]): string {
  const present = keys.flatMap((key) => {
    const entry = fields.get(key)
    return entry === undefined ? [] : [objectOf(entry, `"${key}"`).data()]
  })
  return JSON.stringify(present)
}

function nameOf(entry: Entry, what: string): string {
  const name = printable(entry.text(what), Infinity)
  if (name !== '' && name.length <= BUNDLE_LIMITS.nameLength) return name
  throw entry.mistake(`${what} must have from 1 to ${BUNDLE_LIMITS.nameLength} characters.`)
}

function descriptionOf(fields: Fields): string {
  return (fields.get('description')?.text('"description"') ?? '').slice(0, BUNDLE_LIMITS.prose).toWellFormed()
}

function versionOf(entry: Entry | undefined): Pick<Manifest, 'version' | 'releaseTag'> {
  const fields = entry?.kind === 'map' ? fieldsOf(entry, '"version"') : undefined
  const number = fields === undefined ? entry : fields.get('version')
  const typed = number === undefined ? '1' : nameOf(number, '"version"')
  const version = semver.coerce(typed, { loose: true, includePrerelease: true })?.version
  if (version === undefined)
    throw new Mistake(number?.offset ?? 0, `The version must be like 1.0 or 1.2.0, not ${quoted(typed)}.`)
  const releaseTag = printable(
    fields?.get('releaseTag')?.text('"releaseTag"') ?? '',
    BUNDLE_LIMITS.nameLength
  )
  return { version, ...(releaseTag !== '' && { releaseTag }) }
}

function limitsOf(fields: Fields, usual: Limits): Limits {
  const entry = fields.get('limits')
  const given = entry && objectOf(entry, '"limits"').fields('"limits"', LIMIT_NAMES)
  const limits = { ...usual }
  for (const name of LIMIT_NAMES) {
    const limit = given?.[name]
    if (limit === undefined) continue
    const value = limit.data()
    if (
      typeof value !== 'number' ||
      !Number.isInteger(value) ||
      value < 1 ||
      value > BUNDLE_LIMITS.most[name]
    )
      throw limit.mistake(`"${name}" must be a whole number from 1 to ${BUNDLE_LIMITS.most[name]}.`)
    limits[name] = value
  }
  return limits
}

/** Upstream's uploader takes a folder's whole name for the id, and its executor looks for `code/` within it. */
function folderOf(id: string, at: number, files: Files): string {
  const name = id.normalize()
  const tops = [MODULE_PREFIX + name, ...(name.startsWith(MODULE_PREFIX) ? [name] : [])]
  const folder = tops.flatMap((top) => [top, `${top}/code`]).find((each) => files.has(`${each}/${FUNCTION}`))
  if (folder !== undefined) return folder
  const wanted = `${MODULE_PREFIX}${name}/${FUNCTION}`
  const present = [...files.keys()].filter((path) => /\/function\.py[^/]*$/i.test(path))
  const advice = present.length === 0 ? '' : ` ${suggestion(wanted, present.slice(0, BUNDLE_LIMITS.modules))}`
  throw new Mistake(
    at,
    `Module ${quoted(id)} has no ${wanted}. Code is never fetched from a codePath.${advice}`
  )
}
