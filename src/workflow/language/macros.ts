import { messageOf, PervasiveError } from '../../objects/errors.js'
import { LANGUAGE_LIMITS } from '../../objects/limits.js'
import { printable } from '../../schema/printable.js'
import { Mistake, quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import type { Entry } from '../../text/yaml-entry.js'
import { LOOPS, type Macro, readPlan, type Setting } from './read-plan.js'
import { checkPortable } from './read-step.js'
import { label, listed, named, prose, reference, section, token, valueAt, word } from './scalars.js'
import { SourceFile } from './source-file.js'

/** Gives the text of a published macro file. The caller checks it against the CID. */
export type FetchMacro = (cidOrLabel: string) => Promise<string>

const FLAGS = [LOOPS]
const MACRO_FILE_KEYS = [
  'macro',
  'params',
  'plan',
  'description',
  'policy',
  'imports',
  'features',
  'version'
] as const

export function isFlag(feature: string): boolean {
  return feature.startsWith('experimental.')
}

/** The version comes first, since a later one may have keys that this one does not know. */
export function checkVersion(root: Entry): void {
  const version = valueAt(root, 'version')
  if (version === undefined || /^1(?:\.0)?$/.test(token(version, 'version'))) return
  throw version.mistake(
    `This node reads version 1 of the workflow language, not ${quoted(version.text('version'))}. This is the language's version, not the workflow's.`
  )
}

export function readFeatures(entry: Entry | undefined): string[] {
  const features = listed(entry, 'features').map((item) => {
    const feature = label(item, 'A feature')
    if (!isFlag(feature) || FLAGS.includes(feature)) return feature
    throw item.mistake(`The language has no feature ${quoted(feature)}. ${suggestion(feature, FLAGS)}`)
  })
  return [...new Set(features)]
}

/** Reads the macro files of one workflow, each once. */
export class Importer {
  readonly #read = new Map<string, Macro | undefined>()

  constructor(private readonly fetch: FetchMacro | undefined) {}

  async imports(file: SourceFile, entry: Entry | undefined): Promise<Map<string, Macro>> {
    const macros = new Map<string, Macro>()
    for (const { key, at, value } of named(entry, 'imports')) {
      const cid = checkPortable(file, reference(value, 'An import'), value.offset)
      macros.set(word(key, 'a macro', at), this.#read.get(cid) ?? (await this.#load(file, cid, value)))
    }
    return macros
  }

  async macroFile(file: SourceFile): Promise<Macro & { name: string }> {
    try {
      const root = file.root()
      checkVersion(root)
      const title = valueAt(root, 'macro')
      if (title === undefined)
        throw root.mistake('This is not a macro file, which has a line such as "macro: Digest".')
      const fields = root.fields('A macro file', MACRO_FILE_KEYS)
      const name = word(token(title, 'macro'), 'a macro', title.offset)
      const features = readFeatures(fields.features)
      if (!features.every(isFlag))
        throw (fields.features ?? root).mistake("A macro file takes only the language's own features.")
      const policies = listed(section(fields.policy, 'policy', ['require']).require, 'require').map((item) =>
        checkPortable(file, reference(item, 'A policy'), item.offset)
      )
      const imported = await this.imports(file, fields.imports)
      const macro = (other: string): Macro | undefined => imported.get(other)
      return { name, ...readMacro(root, fields, { file, features, policies, macro }) }
    } catch (error) {
      throw file.explain(error)
    }
  }

  async #load(importer: SourceFile, cid: string, entry: Entry): Promise<Macro> {
    if (this.#read.has(cid)) throw entry.mistake('This macro imports itself.')
    if (this.#read.set(cid, undefined).size > LANGUAGE_LIMITS.imports)
      throw entry.mistake(`There are more than ${LANGUAGE_LIMITS.imports} imports, counting those of macros.`)
    if (this.fetch === undefined)
      throw entry.mistake('Macros cannot be imported here. Write this one under "macros".')
    try {
      const macro = await this.macroFile(new SourceFile(await this.fetch(cid), cid, true))
      this.#read.set(cid, macro)
      return macro
    } catch (cause) {
      const { line, column } = importer.placeOf(entry)
      throw new PervasiveError(
        cause instanceof PervasiveError ? cause.code : 'NOT_FOUND',
        printable(
          `${importer.name}:${line}:${column}: This macro cannot be imported. ${messageOf(cause)}`,
          8192
        ),
        { cause }
      )
    }
  }
}

/** Reads the macros that a workflow defines, used or not, and gives the way to find them and the imported ones. */
export function readMacros(
  entry: Entry | undefined,
  imported: ReadonlyMap<string, Macro>,
  { file, features }: Pick<Setting, 'file' | 'features'>
): Setting['macro'] {
  const written = new Map(named(entry, 'macros').map((pair) => [word(pair.key, 'a macro', pair.at), pair]))
  const known = new Map(imported)
  const open: string[] = []
  const macro: Setting['macro'] = (name, at) => {
    const definition = written.get(name)?.value
    if (known.has(name) || definition === undefined) return known.get(name)
    if (open.includes(name)) {
      const cycle = [...open.slice(open.indexOf(name)), name].join(', then ')
      throw new Mistake(
        at,
        `A macro cannot use itself: ${cycle}. For a capability of that name, add "using".`
      )
    }
    open.push(name)
    const fields = definition.fields('A macro', ['params', 'plan', 'description'])
    known.set(name, readMacro(definition, fields, { file, features, policies: [], macro }))
    open.pop()
    return known.get(name)
  }
  for (const [name, { at }] of written)
    if (imported.has(name)) throw new Mistake(at, `${quoted(name)} is imported too. Rename one.`)
  for (const [name, { at }] of written) macro(name, at)
  return macro
}

function readMacro(
  definition: Entry,
  { params, plan, description }: Partial<Record<'params' | 'plan' | 'description', Entry>>,
  setting: Omit<Setting, 'inputs' | 'isMacro'>
): Macro {
  if (plan === undefined) throw definition.mistake('A macro needs a plan. Add "plan:" and its steps.')
  if (description?.isEmpty === false) prose(description, 'description')
  const inputs: string[] = []
  for (const item of listed(params, 'params')) {
    const name = word(token(item, 'A parameter'), 'a parameter', item.offset)
    if (inputs.includes(name)) throw item.mistake(`params has ${quoted(name)} twice. Remove one.`)
    inputs.push(name)
  }
  return { params: inputs, ...readPlan(plan, { ...setting, inputs, isMacro: true }) }
}
