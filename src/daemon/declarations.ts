import { homedir } from 'node:os'
import { dirname, resolve } from 'node:path'
import { checkUpstream, readHeaders } from '../bridges/http/upstream.js'
import type { Secret } from '../bridges/interfaces.js'
import { readSecrets } from '../bridges/secrets.js'
import { invalidArgument } from '../objects/arguments.js'
import { messageOf } from '../objects/errors.js'
import type { PolicyDocument } from '../objects/generated/types.js'
import { readPolicy } from '../policy/document.js'
import { readText } from '../reader/text.js'
import { checkProgram } from '../system/executable.js'
import { Mistake } from '../text/mistake.js'
import type { Entry } from '../text/yaml-entry.js'
import { readForm } from './io-forms.js'
import type { BridgeRegistration } from './open-bridge.js'
import { chunkKind } from './programs.js'
import { type Declared, secretsOf } from './registration.js'
import type { Registration } from './request-shapes.js'
import type { SettingsFile } from './settings-shape.js'
import { entryAt } from './shaped-entry.js'

export interface LabelledPolicy {
  label: string
  document: PolicyDocument
}

/** What a settings file has the daemon serve, with absolute paths and with the files that it names read. */
export interface Declarations {
  programs: Declared<Registration>[]
  bridges: Declared<BridgeRegistration>[]
  policies: Declared<LabelledPolicy>[]
  /** The variables that hold its secrets. */
  variables: string[]
}

export const NOTHING_DECLARED: Declarations = { programs: [], bridges: [], policies: [], variables: [] }

interface File {
  path: string
  root: Entry
  lineOf(entry: Entry): number
}

type Sections = Pick<SettingsFile, 'capabilities' | 'bridges' | 'policies'>
type Ports = Pick<Registration, 'input' | 'output'>
type Runnable = Pick<Registration, 'command' | 'path' | 'env'> & { cwd?: string }
type Reachable = { url: string; headers?: Record<string, Secret> }

/** What a shell would expand, and the file would pass on as it is. */
const UNEXPANDED = /\$\{([A-Za-z_]\w*)\}|(?:^| )\$([A-Z_][A-Z\d_]*)$/

/** Throws a Mistake for whatever can be told without a node: a missing file, program or secret. */
export async function readDeclarations(
  { capabilities, bridges, policies }: Sections,
  file: File
): Promise<Declarations> {
  const beside = new Surroundings(dirname(resolve(file.path)))
  const programs = await each(file, ['capabilities'], capabilities, async (program) => {
    const registration = { ...program, ...(await beside.ports(program)), ...(await beside.program(program)) }
    if (registration.stream === true) chunkKind(registration)
    return registration
  })
  const bridged: Declared<BridgeRegistration>[] = [
    ...(await each(file, ['bridges', 'mcp'], bridges?.mcp, async (server) => ({
      protocol: 'mcp' as const,
      settings:
        'url' in server
          ? { ...server, ...(await beside.upstream(server)) }
          : { ...server, ...(await beside.program(server)) }
    }))),
    ...(await each(file, ['bridges', 'a2a'], bridges?.a2a, async (agent) => ({
      protocol: 'a2a' as const,
      settings: { ...agent, ...(await beside.upstream(agent)) }
    }))),
    ...(await each(file, ['bridges', 'http'], bridges?.http, async (endpoint) => ({
      protocol: 'http' as const,
      settings: { ...endpoint, ...(await beside.ports(endpoint)), ...(await beside.upstream(endpoint)) }
    })))
  ]
  const labelled = await each(file, ['policies'], policies, async (policy, entry) => {
    const given = typeof policy === 'string' ? { file: policy, label: undefined } : policy
    if ('file' in given) return beside.policy(given.file, given.label)
    const document = (await import('../policy/file-form.js')).policyOf(entry)
    return { label: document.name, document }
  })
  return { programs, bridges: bridged, policies: labelled, variables: beside.variables }
}

async function each<Item, What>(
  { path, root, lineOf }: File,
  section: string[],
  items: Item[] = [],
  read: (item: Item, entry: Entry) => Promise<What>
): Promise<Declared<What>[]> {
  const all: Declared<What>[] = []
  for (const [at, item] of items.entries()) {
    const entry = entryAt(root, [...section, at])
    const registration = await read(item, entry).catch((error: unknown) => {
      throw error instanceof Mistake ? error : entry.mistake(messageOf(error))
    })
    all.push({ registration, declared: `${resolve(path)}, line ${lineOf(entry)}` })
  }
  return all
}

/** The folder of the settings file, and the daemon's environment. */
class Surroundings {
  readonly variables: string[] = []

  constructor(private readonly folder: string) {}

  async program(program: Runnable): Promise<Runnable & { cwd: string }> {
    const { command, path, cwd = '.' } = program
    const found = { command, path, cwd: this.#resolve(cwd), env: this.#secrets(program.env) }
    await checkProgram({ ...found, env: await readSecrets(found.env) })
    return found
  }

  async upstream({ url, headers }: Reachable): Promise<Reachable> {
    const found = { url, headers: this.#secrets(headers) }
    await readHeaders(checkUpstream(found).headers)
    return found
  }

  async ports(given: Ports): Promise<Ports> {
    const read = async (form: string | Record<string, unknown>): Promise<typeof form> =>
      typeof form === 'string' ? readForm(form, this.folder) : form
    const ports: Ports = {}
    for (const side of ['input', 'output'] as const) {
      const forms = given[side]
      if (forms !== undefined)
        ports[side] = await (Array.isArray(forms) ? Promise.all(forms.map(read)) : read(forms))
    }
    return ports
  }

  async policy(written: string, label: string | undefined): Promise<LabelledPolicy> {
    const path = this.#resolve(written)
    const document = await readPolicy(await readText(path), path)
    return { label: label?.replace(/^cid:/, '') ?? document.name, document }
  }

  #secrets(given: Record<string, Secret | null> = {}): Record<string, Secret> {
    const secrets = Object.entries(given).map(([name, secret]): [string, Secret | null] => {
      const [, braced, bare] = (typeof secret === 'string' && UNEXPANDED.exec(secret)) || []
      if ((braced ?? bare) !== undefined)
        throw invalidArgument(
          `${name} names a variable, and none is expanded here. Write { env: NAME }, with a prefix if need be.`
        )
      const isFile = typeof secret === 'object' && secret !== null && 'file' in secret
      return [name, isFile ? { ...secret, file: this.#resolve(secret.file) } : secret]
    })
    const found = secretsOf(Object.fromEntries(secrets))
    for (const secret of Object.values(found))
      if (typeof secret === 'object' && 'env' in secret) this.variables.push(secret.env)
    return found
  }

  #resolve(path: string): string {
    return resolve(this.folder, path.replace(/^~(?=\/|$)/, homedir))
  }
}
