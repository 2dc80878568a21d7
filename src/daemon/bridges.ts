import { readHeaders } from '../bridges/http/upstream.js'
import type { Bridge } from '../bridges/interfaces.js'
import type { Match, PervasiveNode } from '../node/index.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { Logger } from '../objects/logger.js'
import { Deadline, throwIfAborted } from '../objects/waiting.js'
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
}

/** Work on one bridge that has not ended. */
interface Change {
  registration: BridgeRegistration
  lifetime: Deadline
  done: Promise<unknown>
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
  readonly #changes = new Set<Change>()
  readonly #closing = new AbortController()
  #entries: Entry[] = []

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
  async provide(registration: BridgeRegistration): Promise<{ capabilities: Match[]; warning?: string }> {
    if (registration.protocol === 'http') await this.#checkEndpoint(registration.settings)
    return this.#change(registration, async (earlier, signal) => {
      await shut(earlier)
      let bridge: Bridge | undefined
      try {
        bridge = await this.#open(registration, false, signal)
        const { capabilities } = bridge
        const entry = {
          registration: pinned(registration, capabilities),
          names: capabilities.map(({ name }) => name),
          bridge
        }
        await this.#save(earlier, entry)
        return { capabilities, warning: this.#warningOf(entry) }
      } catch (error) {
        await bridge?.close()
        if (earlier !== undefined && !signal.aborted) this.#reopen(earlier)
        throw error
      }
    })
  }

  /** Removes the whole of each bridge that `has` finds, and gives the names that it served. */
  async withdraw(word: string): Promise<string[]> {
    const gone = this.#named(word).map((registration) =>
      this.#change(registration, async (entry) => {
        if (entry === undefined) return []
        const names = servedBy(entry).map(({ name }) => name)
        await this.#save(entry)
        await shut(entry)
        return names
      })
    )
    return (await Promise.all(gone)).flat()
  }

  /** Takes no more tasks, for a daemon that is stopping. Those that run keep their upstream. */
  suspend(): Promise<unknown> {
    return Promise.all(this.#entries.flatMap(servedBy).map(({ cid }) => this.node.withdraw(cid)))
  }

  /** What is registered stays so. */
  async close(): Promise<void> {
    this.#closing.abort(new PervasiveError('STOPPED', 'The daemon is stopping'))
    await Promise.allSettled(Array.from(this.#changes, ({ done }) => done))
    await Promise.all(this.#entries.map(({ bridge }) => bridge?.close()))
  }

  #named(word: string): BridgeRegistration[] {
    const serving = this.#entries.filter((entry) =>
      servedBy(entry).some(({ name, cid }) => [name, cid].includes(word))
    )
    const starting = Array.from(this.#changes, ({ registration }) => ({ registration, names: [] }))
    const known = [...this.#entries, ...starting].filter(({ registration, names }) => {
      const prefix = prefixOf(registration)
      return [...names, ...(prefix === undefined ? [] : [prefix, `${prefix}.*`])].includes(word)
    })
    return (serving.length > 0 ? serving : known).map(({ registration }) => registration)
  }

  /**
   * Calls off the earlier changes to the same bridge, and runs `work` on its entry once they have ended.
   * So an upstream that hangs holds up nothing.
   */
  #change<Result>(
    registration: BridgeRegistration,
    work: (entry: Entry | undefined, signal: AbortSignal) => Promise<Result>
  ): Promise<Result> {
    const isSameBridge = (other: Stored | Change): boolean => replaces(registration, other.registration)
    const earlier = [...this.#changes].filter(isSameBridge)
    const why = `${labelOf(registration)} was withdrawn or provided again before it had started`
    for (const { lifetime } of earlier) lifetime.abort(new PervasiveError('CANCELLED', why))
    const lifetime = new Deadline(Infinity, 'The change', this.#closing.signal)
    const done = Promise.allSettled(earlier.map((change) => change.done))
      .then(() => work(this.#entries.find(isSameBridge), lifetime.signal))
      .finally(() => {
        lifetime.clear()
        this.#changes.delete(change)
      })
    const change: Change = { registration, lifetime, done }
    this.#changes.add(change)
    return done
  }

  async #checkEndpoint({ name, headers }: ValueOf<typeof HTTP_BRIDGE>): Promise<void> {
    await readHeaders(secretsOf(headers))
    const isEndpoint = ({ registration: { settings } }: Entry): boolean =>
      'name' in settings && settings.name === name
    const isServed = this.node.status().capabilities.some((match) => match.name === name)
    if (isServed && !this.#entries.some(isEndpoint)) throw taken(name)
  }

  #open(registration: BridgeRegistration, patient: boolean, signal: AbortSignal): Promise<Bridge> {
    throwIfAborted(signal)
    const { allow } = admissionOf(this.node, registration.settings.allow, 'it')
    return openBridge(this.node, registration, { allow, logger: this.logger, patient, signal })
  }

  #reopen(entry: Entry): void {
    entry.fault = 'It is starting.'
    void this.#change(entry.registration, async (_, signal) => {
      try {
        entry.bridge = await this.#open(entry.registration, true, signal)
        entry.fault = undefined
      } catch (error) {
        entry.fault = `It is not served until it is provided again. ${messageOf(error)}`
        if (!signal.aborted) this.logger.warn({ bridge: labelOf(entry.registration) }, entry.fault)
      }
    })
  }

  #warningOf({ registration, bridge, fault }: Entry): string | undefined {
    const { warning } = admissionOf(this.node, registration.settings.allow, 'it')
    const all = [fault ?? bridge?.warning, warning].flatMap((each) => each?.replace(/\.?$/, '.') ?? [])
    return all.length === 0 ? undefined : `${labelOf(registration)}: ${all.join(' ')}`
  }

  #save(gone: Entry | undefined, ...added: Entry[]): Promise<void> {
    return this.#file.inTurn(async () => {
      const entries = [...this.#entries.filter((entry) => entry !== gone), ...added]
      await this.#file.write(entries.map(({ registration, names }) => ({ registration, names })))
      this.#entries = entries
    })
  }
}

const servedBy = ({ bridge }: Entry): Match[] => bridge?.capabilities ?? []

function namesOf(entry: Entry): string[] {
  const served = servedBy(entry)
  return served.length > 0 ? served.map(({ name }) => name) : entry.names
}

async function shut(entry: Entry | undefined): Promise<void> {
  if (entry === undefined) return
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
