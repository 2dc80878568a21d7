import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { parseAddress } from '../network/addresses.js'
import { settingsFrom } from '../network/settings.js'
import { invalidArgument } from '../objects/arguments.js'
import { isDid } from '../objects/did.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { faultIn } from '../reader/fault.js'
import { readText } from '../reader/text.js'
import { suggestion } from '../text/suggestion.js'
import { type Declarations, NOTHING_DECLARED, readDeclarations } from './declarations.js'
import { bindingOf, checkGatewaySettings } from './gateway/settings.js'
import { SETTINGS_FILES } from './kept-files.js'
import { READERS, type Settings, SETTINGS, SETTINGS_FILE } from './settings-shape.js'
import { closed, type Shape } from './shape.js'
import { entryAt, shapedEntry, within } from './shaped-entry.js'
import { checked } from './validation.js'

const OVERRIDES = closed({}, SETTINGS)
const FILE_KIND = {
  noun: 'set of settings',
  expressions: { line: /\brequire:/, example: `require: '!output.contains("x")'` }
}

/** Each setting by its variable: `apiPort` is PERVASIVE_API_PORT. */
const VARIABLES = new Map<string, { key: string; shape: Shape }>(
  Object.entries(SETTINGS).map(([key, shape]) => [
    `PERVASIVE_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`,
    { key, shape }
  ])
)
const KNOWN_VARIABLES = ['PERVASIVE_DIR', 'PERVASIVE_CONFIG', ...VARIABLES.keys()]
const FLAG_WORDS = new Map([
  ...['true', '1'].map((word) => [word, true] as const),
  ...['false', '0'].map((word) => [word, false] as const)
])

export interface Configuration {
  /** The settings file, if there is one. */
  file?: string
  settings: Settings
  declarations: Declarations
  warnings: string[]
}

/** The settings file, overridden by the environment and then by the flags. It changes nothing. */
export async function configure(
  dir: string,
  { config, ...flags }: Settings & { config?: string },
  env: NodeJS.ProcessEnv
): Promise<Configuration> {
  const file = config ?? (env.PERVASIVE_CONFIG || settingsFileIn(dir))
  const { settings, declarations } =
    file === undefined ? { settings: {}, declarations: NOTHING_DECLARED } : await readSettings(file)
  const warnings = Object.keys(env)
    .filter(
      (name) => /^PERVASIVE_/i.test(name) && ![...KNOWN_VARIABLES, ...declarations.variables].includes(name)
    )
    .map((name) => `${name} is not known, and has no effect. ${suggestion(name, KNOWN_VARIABLES)}`)
  return { file, settings: { ...settings, ...fromVariables(env), ...flags }, declarations, warnings }
}

function settingsFileIn(dir: string): string | undefined {
  const found = SETTINGS_FILES.filter((name) => existsSync(join(dir, name)))
  if (found.length <= 1) return found[0] && join(dir, found[0])
  throw new PervasiveError(
    'CONFLICT',
    `${dir} has ${found.join(' and ')}. Keep one, or choose with --config.`
  )
}

export async function readSettings(path: string): Promise<Pick<Configuration, 'settings' | 'declarations'>> {
  const { readEntries } = await import('../reader/data-file.js')
  return readEntries(path, FILE_KIND, async (root, lineOf) => {
    const file = root.isEmpty ? {} : shapedEntry(SETTINGS_FILE, root, READERS)
    const { $schema: _, capabilities, bridges, policies, ...settings } = file
    for (const [key, value] of Object.entries(settings)) {
      if (!Array.isArray(value)) within(entryAt(root, [key]), key, () => checkSettings({ [key]: value }))
      else
        value.forEach((item, at) =>
          within(entryAt(root, [key, at]), key, () => checkSettings({ [key]: [item] }))
        )
    }
    const declarations = await readDeclarations({ capabilities, bridges, policies }, { path, root, lineOf })
    return { settings, declarations }
  })
}

/** An empty variable counts as unset. A list's items have commas or spaces between them. */
function fromVariables(env: NodeJS.ProcessEnv): Settings {
  const settings: Settings = {}
  for (const [name, { key, shape }] of VARIABLES) {
    const text = env[name]?.trim()
    if (!text) continue
    try {
      const setting = checked(OVERRIDES, { [key]: valueOf(text, shape) }, (fault) => new Error(fault))
      checkSettings(setting)
      Object.assign(settings, setting)
    } catch (error) {
      throw invalidArgument(`${name}: ${messageOf(error)}`)
    }
  }
  return settings
}

function valueOf(text: string, shape: Shape): unknown {
  if (shape.type === 'array') return text === '[]' ? [] : text.split(/[\s,]+/).filter((item) => item !== '')
  if (shape.type === 'boolean') return FLAG_WORDS.get(text.toLowerCase()) ?? text
  if (shape.type === 'integer') return /^\d+$/.test(text) ? Number(text) : text
  return READERS.get(shape)?.(text) ?? text
}

/** What can be told of each setting by itself, while it is still known where it was written. */
function checkSettings(settings: Settings): void {
  settingsFrom({ ...settings, network: 'public' })
  checkGatewaySettings(settings)
  if (settings.gateway !== undefined) bindingOf(settings.gateway)
  const stranger = settings.witnesses?.find((witness): boolean => !isDid(witness))
  if (stranger !== undefined)
    throw invalidArgument(`${JSON.stringify(stranger)} is not a DID such as did:key:z6Mk…`)
}

/** One multiaddr a line. `#` starts a comment. */
export async function readPeerList(path: string): Promise<string[]> {
  return (await readText(path)).split('\n').flatMap((line, index) => {
    const address = line.replace(/#.*/, '').trim()
    if (address === '') return []
    const parsed = /^\/[!-~]+$/.test(address) ? parseAddress(address) : undefined
    if (parsed !== undefined) return [parsed.toString()]
    const example = '/ip4/192.0.2.1/tcp/4001/p2p/12D3Koo…'
    throw faultIn(path, index + 1, `${JSON.stringify(address)} is not a multiaddr. One looks like ${example}`)
  })
}
