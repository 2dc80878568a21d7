import { readHeaders } from '../bridges/http/upstream.js'
import type { Bridge } from '../bridges/interfaces.js'
import type { Match, PervasiveNode } from '../node/index.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { Logger } from '../objects/logger.js'
import { BRIDGE_REGISTRATION, type BridgeRegistration, openBridge, sourceOf } from './open-bridge.js'
import { admissionOf, isOpenToAll, isSame, secretsOf } from './registration.js'
import { RegistryFile } from './registry-file.js'
import type { HTTP_BRIDGE } from './request-shapes.js'
import { closed, list, text, type ValueOf } from './shape.js'

/** `names` are those that it had when it was provided, by which it can be withdrawn while its upstream is down. */
const STORED = closed({ registration: BRIDGE_REGISTRATION, names: list(text()) })

type Stored = ValueOf<typeof STORED>

interface Entry extends Stored {
  /** Undefined while it opens, and if it could not. */
  bridge?: Bridge
  /** Why there is no bridge. */
  fault?: string
  opened?: Promise<void>
}

export interface BridgeView {
  protocol: BridgeRegistration['protocol']
  source: string
  prefix?: string
  capabilities: string[]
  allow?: BridgeRegistration['settings']['allow']
  warning?: string
}

/** The MCP servers, A2A agents and HTTP endpoints that a folder serves for good. A change is on disk before it is acknowledged. */
export class Bridges {
  readonly #file: RegistryFile<Stored>
  #entries: Entry[] = []
  #closed = false

  constructor(
    private readonly node: PervasiveNode,
    dir: string,
    private readonly logger: Logger
  ) {
    this.#file = new RegistryFile(dir, 'bridges', STORED)
  }

  list(): BridgeView[] {
    return this.#entries.map((entry) => ({
      protocol: entry.registration.protocol,
      source: sourceOf(entry.registration),
      prefix: prefixOf(entry.registration),
      capabilities: servedBy(entry).map(({ name }) => name),
      allow: entry.registration.settings.allow,
      warning: this.#warningOf(entry)
    }))
  }

  /** Takes a prefix, or the name or CID of one of a bridge's capabilities. */
  has(word: string): boolean {
    return this.#named(word).length > 0
  }

  /** The names that are served to some callers only. */
  restricted(): string[] {
    return this.#entries
      .filter(({ registration }) => !isOpenToAll(this.node, registration.settings.allow))
      .flatMap(namesOf)
  }

  /** Throws if a bridge has that name, which it would take back or withdraw as its upstream changes. */
  checkFree(name: string): void {
    if (this.#entries.some((entry) => namesOf(entry).includes(name))) throw taken(name)
  }

  /** Returns before any upstream has answered. */
  async restore(): Promise<void> {
    this.#entries = await this.#file.read()
    for (const entry of this.#entries) this.#reopen(entry)
  }

  /** Replaces the bridge with the same prefix or name, or else with the same upstream. That one stays if this fails. */
  provide(registration: BridgeRegistration): Promise<{ capabilities: Match[]; warning?: string }> {
    return this.#file.inTurn(async () => {
      if (registration.protocol === 'http') await this.#checkEndpoint(registration.settings)
      const earlier = this.#entries.find((entry) => replaces(registration, entry.registration))
      if (earlier !== undefined) await shut(earlier)
      let bridge: Bridge | undefined
      try {
        bridge = await this.#open(registration, false)
        const { capabilities } = bridge
        const entry = {
          registration: pinned(registration, capabilities),
          names: capabilities.map(({ name }) => name),
          bridge
        }
        await this.#save([...this.#entries.filter((other) => other !== earlier), entry])
        return { capabilities, warning: this.#warningOf(entry) }
      } catch (error) {
        await bridge?.close()
        if (earlier !== undefined && !this.#closed) this.#reopen(earlier)
        throw error
      }
    })
  }

  /** Removes the whole of each bridge that `has` finds, and gives the names that it served. */
  withdraw(word: string): Promise<string[]> {
    return this.#file.inTurn(async () => {
      const gone = this.#named(word)
      const names = gone.flatMap(servedBy).map(({ name }) => name)
      await this.#save(this.#entries.filter((entry) => !gone.includes(entry)))
      await Promise.all(gone.map(shut))
      return names
    })
  }

  /** Takes no more tasks, for a daemon that is stopping. Those that run keep their upstream. */
  suspend(): Promise<unknown> {
    return Promise.all(this.#entries.flatMap(servedBy).map(({ cid }) => this.node.withdraw(cid)))
  }

  /** What is registered stays so. One that is still opening is closed when it has opened, and is not waited for. */
  async close(): Promise<void> {
    this.#closed = true
    await Promise.all(this.#entries.map(({ bridge }) => bridge?.close()))
  }

  #named(word: string): Entry[] {
    const serving = this.#entries.filter((entry) =>
      servedBy(entry).some(({ name, cid }) => [name, cid].includes(word))
    )
    if (serving.length > 0) return serving
    return this.#entries.filter(({ registration, names }) => {
      const prefix = prefixOf(registration)
      return [...names, ...(prefix === undefined ? [] : [prefix, `${prefix}.*`])].includes(word)
    })
  }

  async #checkEndpoint({ name, headers }: ValueOf<typeof HTTP_BRIDGE>): Promise<void> {
    await readHeaders(secretsOf(headers))
    const isEndpoint = ({ registration: { settings } }: Entry): boolean =>
      'name' in settings && settings.name === name
    const isServed = this.node.status().capabilities.some((match) => match.name === name)
    if (isServed && !this.#entries.some(isEndpoint)) throw taken(name)
  }

  async #open(registration: BridgeRegistration, patient: boolean): Promise<Bridge> {
    const { allow } = admissionOf(this.node, registration.settings.allow, 'it')
    const bridge = await openBridge(this.node, registration, { allow, logger: this.logger, patient })
    if (!this.#closed) return bridge
    await bridge.close()
    throw new PervasiveError('STOPPED', 'The daemon is stopping')
  }

  #reopen(entry: Entry): void {
    entry.fault = 'It is starting.'
    entry.opened = this.#open(entry.registration, true).then(
      (bridge) => void Object.assign(entry, { bridge, fault: undefined }),
      (error: unknown) => {
        entry.fault = `It is not served until it is provided again. ${messageOf(error)}`
        if (!this.#closed) this.logger.warn({ bridge: labelOf(entry.registration) }, entry.fault)
      }
    )
  }

  #warningOf({ registration, bridge, fault }: Entry): string | undefined {
    const { warning } = admissionOf(this.node, registration.settings.allow, 'it')
    const all = [fault ?? bridge?.warning, warning].flatMap((each) => each?.replace(/\.?$/, '.') ?? [])
    return all.length === 0 ? undefined : `${labelOf(registration)}: ${all.join(' ')}`
  }

  async #save(entries: Entry[]): Promise<void> {
    await this.#file.write(entries.map(({ registration, names }) => ({ registration, names })))
    this.#entries = entries
  }
}

const servedBy = ({ bridge }: Entry): Match[] => bridge?.capabilities ?? []

function namesOf(entry: Entry): string[] {
  const served = servedBy(entry)
  return served.length > 0 ? served.map(({ name }) => name) : entry.names
}

async function shut(entry: Entry): Promise<void> {
  await entry.opened
  await entry.bridge?.close()
  entry.bridge = undefined
}

function prefixOf({ settings }: BridgeRegistration): string | undefined {
  return 'name' in settings ? undefined : settings.prefix
}

function labelOf(registration: BridgeRegistration): string {
  const { settings } = registration
  return 'name' in settings ? settings.name : (settings.prefix ?? sourceOf(registration))
}

function replaces(one: BridgeRegistration, other: BridgeRegistration): boolean {
  if (one.protocol === 'http' || other.protocol === 'http')
    return one.protocol === 'http' && other.protocol === 'http' && isSame(one.settings, other.settings)
  const [key, otherKey] = [one, other].map(
    (each) =>
      each.settings.prefix ?? JSON.stringify('url' in each.settings ? sourceOf(each) : each.settings.command)
  )
  return key === otherKey
}

/** A label can pass to an unrelated policy. From a CID, a restart follows the same successors as this run. */
function pinned<Each extends BridgeRegistration>(registration: Each, [capability]: Match[]): Each {
  if (registration.settings.policies === undefined || capability === undefined) return registration
  return { ...registration, settings: { ...registration.settings, policies: capability.policy_requirements } }
}

function taken(name: string): PervasiveError {
  const message = `${name} is provided here already, by something of another kind. Withdraw it, or choose another name.`
  return new PervasiveError('CONFLICT', message)
}
