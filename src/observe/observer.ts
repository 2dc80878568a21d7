import { checkOptions, invalidArgument } from '../objects/arguments.js'
import type { Verified } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import { hasShape } from '../objects/shape.js'
import { Spread } from '../replica/spread.js'
import type { Store } from '../store/store.js'
import { jsonText, valueIn } from './json-text.js'
import { Messenger, type MessengerContext } from './messenger.js'
import { StateTable } from './state-table.js'
import { prefixTest, Subscriptions } from './subscriptions.js'
import type { Observation } from './views.js'

const CHANNEL = { topic: 'observe', push: 'observe.push', sync: 'state.sync', relayed: false }

type Options = { signal?: AbortSignal }

interface Context extends MessengerContext {
  store: Store
  /** Present in a private overlay. */
  authority?: { isMember(did: string): boolean }
}

/** Signed events on named channels, shared keyed state, and the extension messages that travel with them. */
export class Observer {
  readonly messages: Messenger
  readonly #events = new Subscriptions<Observation>()
  readonly #changes = new Subscriptions<Observation>()
  readonly #table: StateTable
  readonly #spread: Spread
  readonly #seen = lruTable<true>(LIMITS.seenEvents)
  readonly #stopping = new AbortController()
  /** The keys that this node has written, or is writing. */
  readonly #keys = new Set<string>()
  #sequence = 0

  constructor(private readonly context: Context) {
    const { notary } = context
    this.#table = new StateTable(notary.did)
    const take = (bytes: Uint8Array, source: string, pushed: boolean): boolean => {
      const envelope = notary.admit(bytes, ['Observe', 'Extension'], pushed ? source : undefined)
      return envelope.type === 'Extension'
        ? this.messages.hear(envelope)
        : this.#take(checkObserve(envelope), source)
    }
    this.#spread = new Spread(context, CHANNEL, this.#table.rows, take, this.#stopping.signal)
    this.messages = new Messenger(context, {
      spread: (envelope) => this.#spread.send(envelope),
      isNews: (envelope) => this.#isNews(envelope),
      stopped: this.#stopping.signal
    })
  }

  /** This node's own values outlast a restart, and a change of key. Those of others come back from its peers. */
  async start(): Promise<void> {
    const { notary, store } = this.context
    for await (const { name, value } of store.records('state', notary.overlay)) {
      const stored = notary.open(value, ['Observe'])
      this.#keys.add(name)
      this.#take(
        stored.sender === notary.did ? stored : await this.#save(name, stored.body.value),
        notary.did
      )
    }
  }

  stop(): void {
    this.#stopping.abort(new PervasiveError('STOPPED', 'The node has stopped'))
    this.#events.close()
    this.#changes.close()
  }

  async publish(channel: string, value: unknown): Promise<void> {
    const body = { name: checkName(channel), value: jsonText(value) }
    await this.#send(this.context.notary.seal('Observe', { lifetime: LIMITS.requestLifetime, body }))
  }

  /** Undefined deletes. Resolves once the value is on disk here, and on its way. */
  async write(key: string, entry: { value: unknown } | undefined): Promise<void> {
    const name = checkName(key)
    const value = entry && jsonText(entry.value)
    if (!this.#keys.has(name) && this.#keys.size >= LIMITS.statePerWriter) {
      throw new PervasiveError(
        'TOO_LARGE',
        `A node can write ${LIMITS.statePerWriter} keys, deleted ones included`
      )
    }
    this.#keys.add(name)
    await this.#send(await this.#save(name, value))
  }

  async #save(name: string, value: string | undefined): Promise<Verified<'Observe'>> {
    const { notary, store } = this.context
    this.#sequence = Math.max(
      notary.now(),
      this.#sequence + 1,
      (this.#table.get(notary.did, name)?.body.sequence ?? 0) + 1
    )
    const envelope = notary.seal('Observe', {
      body: { name, sequence: this.#sequence, value }
    })
    await store.commit({
      records: [{ table: 'state', name: `${notary.overlay}/${name}`, value: envelope.bytes }]
    })
    return envelope
  }

  async read(prefix: string | undefined): Promise<Observation[]> {
    await this.#spread.settled()
    return this.#standing(prefix)
  }

  subscribe(prefix: string | undefined, options: Options = {}): AsyncIterable<Observation> {
    checkOptions('subscribe', options, ['signal'])
    return this.#events.open(prefix, options.signal)
  }

  watch(prefix: string | undefined, options: Options = {}): AsyncIterable<Observation> {
    checkOptions('state.watch', options, ['signal'])
    return this.#changes.open(prefix, options.signal, this.#standing(prefix))
  }

  #standing(prefix: string | undefined): Observation[] {
    const covers = prefixTest(prefix)
    const place = ({ name, sender }: Observation): string => `${name}\0${sender}`
    return [...this.#table.rows.after(0)]
      .flatMap(({ value }) =>
        value.body.value !== undefined && covers(value.body.name) && this.#isShown(value)
          ? [observationOf(value)]
          : []
      )
      .sort((one, other) => (place(one) < place(other) ? -1 : 1))
  }

  /** The others' values stay in the table, so that it equals that of every peer. */
  #isShown({ sender }: Verified<'Observe'>): boolean {
    const { authority, notary } = this.context
    return sender === notary.did || authority?.isMember(sender) !== false
  }

  async #send(envelope: Verified<'Observe'>): Promise<void> {
    this.#take(envelope, this.context.notary.did)
    await this.#spread.send(envelope.bytes)
  }

  #isNews({ cid }: Verified): boolean {
    const id = cid.toString()
    if (this.#seen.has(id)) return false
    this.#seen.set(id, true)
    return true
  }

  /** Whether it is news. */
  #take(envelope: Verified<'Observe'>, source: string): boolean {
    const isState = envelope.body.sequence !== undefined
    if (!(isState ? this.#table.put(envelope, source) : this.#isNews(envelope))) return false
    if (isState && !this.#isShown(envelope)) return true
    const readers = isState ? this.#changes : this.#events
    readers.deliver(envelope.body.name, () => observationOf(envelope))
    return true
  }
}

function checkObserve(envelope: Verified<'Observe'>): Verified<'Observe'> {
  const { audience, expiry, body } = envelope
  const isEvent = body.sequence === undefined
  if (audience !== undefined || isEvent !== (expiry !== undefined) || (isEvent && body.value === undefined)) {
    throw new PervasiveError(
      'MALFORMED',
      'An Observe has no audience, and either a sequence, or an expiry and a value'
    )
  }
  if (body.value !== undefined) valueIn(body.value, 'Observe')
  return envelope
}

function observationOf({ cid, sender, time, body }: Verified<'Observe'>): Observation {
  const value = body.value === undefined ? {} : { value: valueIn(body.value, 'Observe') }
  return { name: body.name, ...value, sender, time: new Date(time).toISOString(), cid: cid.toString() }
}

function checkName(name: unknown): string {
  if (hasShape('CapabilityName', name) && name.isWellFormed()) return name
  throw invalidArgument(
    `${JSON.stringify(name)} is not a channel or key: one line of up to 200 characters, with no "*"`
  )
}
