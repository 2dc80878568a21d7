import { readHeaders } from '../bridges/http/upstream.js'
import type { Bridge } from '../bridges/interfaces.js'
import type { Match, PervasiveNode } from '../node/index.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { Logger } from '../objects/logger.js'
import { Deadline, throwIfAborted } from '../objects/waiting.js'
import {
  BRIDGE_REGISTRATION,
  type BridgeRegistration,
  labelOf,
  openBridge,
  prefixOf,
  replaces,
  sourceOf
} from './open-bridge.js'
import {
  admissionOf,
  checkUndeclared,
  type Declared,
  holderOf,
  isOpenToAll,
  secretsOf
} from './registration.js'
import { RegistryFile } from './registry-file.js'
import { closed, list, text, type ValueOf } from './shape.js'
import { type Held, type Source, taken } from './sources.js'

/** `names` are those that it had when it was provided, by which it can be withdrawn while its upstream is down. */
const STORED = closed({ registration: BRIDGE_REGISTRATION, names: list(text()) })

type Stored = ValueOf<typeof STORED>

interface Entry extends Stored {
  /** Where the settings file declares it. Such a one is never stored. */
  declared?: string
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

/** Runs `provide` unless another kind has the name. */
type Claim = (name: string, provide: () => Promise<Match>) => Promise<Match>

export interface BridgeView {
  protocol: BridgeRegistration['protocol']
  source: string
  prefix?: string
  capabilities: string[]
  allow?: BridgeRegistration['settings']['allow']
  declared?: string
  warning?: string
}

/** The MCP servers, A2A agents and HTTP endpoints that a folder serves for good. A change is on disk before it is acknowledged. */
export class Bridges implements Source {
  readonly #file: RegistryFile<Stored>
  readonly #changes = new Set<Change>()
  readonly #closing = new AbortController()
  #entries: Entry[] = []

  constructor(
    private readonly node: PervasiveNode,
    dir: string,
    private readonly logger: Logger,
    private readonly claim: Claim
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
      declared: entry.declared,
      warning: this.#warningOf(entry)
    }))
  }

  held(): Held[] {
    const served = new Set(this.node.status().capabilities.map(({ name }) => name))
    return this.#entries.flatMap((entry) => {
      const isOpen = isOpenToAll(this.node, entry.registration.settings.allow)
      return namesOf(entry).map((name) => ({
        name,
        by: holderOf('a bridge', entry.declared),
        // What is served while there is no bridge is its successor's, whose terms may be others.
        restricted: !isOpen || (entry.bridge === undefined && served.has(name))
      }))
    })
  }

  /** Takes a prefix, also of a bridge that is starting. */
  answersTo(word: string): boolean {
    return this.#named(word).length > 0
  }

  /** The word by which to withdraw the bridge that this one would replace, if there is one. */
  rivalOf(registration: BridgeRegistration): string | undefined {
    const rival = this.#entries.find((entry) => replaces(registration, entry.registration))
    return rival && (prefixOf(rival.registration) ?? rival.names[0] ?? labelOf(registration))
  }

  /** Learns what is registered, and serves nothing yet. */
  async read(): Promise<void> {
    this.#entries = await this.#file.read()
  }

  /** Serves what was read, and these. Waits for no upstream. */
  async restore(declared: Declared<BridgeRegistration>[]): Promise<void> {
    for (const each of declared) {
      const { settings } = each.registration
      this.#entries.push({ ...each, names: 'name' in settings ? [settings.name] : [] })
    }
    const opening = this.#entries.map((entry) => ({ entry, done: this.#reopen(entry) }))
    // An endpoint is not asked anything until a task comes.
    for (const { entry, done } of opening) if (entry.registration.protocol === 'http') await done
  }

  /** Replaces the bridge with the same prefix or name, or else with the same upstream. That one stays if this fails. */
  async provide(registration: BridgeRegistration): Promise<{ capabilities: Match[]; warning?: string }> {
    this.#checkUndeclared(registration)
    if (registration.protocol === 'http') await readHeaders(secretsOf(registration.settings.headers))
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
        if (earlier !== undefined && !signal.aborted) void this.#reopen(earlier)
        throw error
      }
    })
  }

  /** Removes the whole of each bridge that has this prefix or capability, and gives the names that it served. */
  async withdraw(word: string): Promise<string[]> {
    const named = this.#named(word)
    for (const registration of named) this.#checkUndeclared(registration)
    const gone = named.map((registration) =>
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

  /** Tasks that run keep their upstream. */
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

  #checkUndeclared(registration: BridgeRegistration): void {
    const earlier = this.#entries.find((entry) => replaces(registration, entry.registration))
    checkUndeclared(labelOf(registration), earlier?.declared)
  }

  /** Only the upstream knows a bridge's names, so each is claimed as it is provided. */
  #open(registration: BridgeRegistration, patient: boolean, signal: AbortSignal): Promise<Bridge> {
    throwIfAborted(signal)
    const { allow } = admissionOf(this.node, registration.settings.allow, 'it')
    const provide: PervasiveNode['provide'] = async (capability, handler) => {
      // At a start, the names that others had last time say little about those that they have now.
      if (!patient) this.#checkFree(capability.name, registration)
      return this.claim(capability.name, () => this.node.provide(capability, handler))
    }
    return openBridge({ ...this.node, provide }, registration, {
      allow,
      logger: this.logger,
      patient,
      signal
    })
  }

  /** Only endpoints share a name, as its versions. */
  #checkFree(name: string, wanted: BridgeRegistration): void {
    for (const entry of this.#entries.filter((each) => namesOf(each).includes(name))) {
      checkUndeclared(name, entry.declared)
      const areEndpoints = wanted.protocol === 'http' && entry.registration.protocol === 'http'
      if (!areEndpoints && !replaces(wanted, entry.registration)) throw taken(name, 'another bridge')
    }
  }

  #reopen(entry: Entry): Promise<void> {
    entry.fault = 'It is starting.'
    return this.#change(entry.registration, async (_, signal) => {
      const fields = { bridge: labelOf(entry.registration) }
      try {
        entry.bridge = await this.#open(entry.registration, true, signal)
        entry.fault = undefined
        const { allow } = entry.registration.settings
        const { warning } = admissionOf(this.node, allow, fields.bridge, entry.declared)
        if (warning !== undefined) this.logger.warn(fields, warning)
      } catch (error) {
        const until = entry.declared === undefined ? 'it is provided again' : 'the next start'
        entry.fault = `It is not served until ${until}. ${messageOf(error)}`
        if (!signal.aborted) this.logger.warn(fields, entry.fault)
      }
    })
  }

  #warningOf({ registration, bridge, fault, declared }: Entry): string | undefined {
    const { warning } = admissionOf(this.node, registration.settings.allow, 'it', declared)
    const all = [fault ?? bridge?.warning, warning].flatMap((each) => each?.replace(/\.?$/, '.') ?? [])
    return all.length === 0 ? undefined : `${labelOf(registration)}: ${all.join(' ')}`
  }

  #save(gone: Entry | undefined, ...added: Entry[]): Promise<void> {
    return this.#file.inTurn(async () => {
      const entries = [...this.#entries.filter((entry) => entry !== gone), ...added]
      const stored = entries.filter(({ declared }) => declared === undefined)
      await this.#file.write(stored.map(({ registration, names }) => ({ registration, names })))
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

/** A label can pass to an unrelated policy. From a CID, a restart follows the same successors as this run. */
function pinned<Each extends BridgeRegistration>(registration: Each, [capability]: Match[]): Each {
  if (registration.settings.policies === undefined || capability === undefined) return registration
  return { ...registration, settings: { ...registration.settings, policies: capability.policy_requirements } }
}
