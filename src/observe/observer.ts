import { LRUCache } from 'lru-cache'
import type { Gossip, GossipVerdict, Peers } from '../network/interfaces.js'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import type { Verified } from '../objects/envelope.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Notary } from '../objects/notary.js'
import { hasShape, shaped } from '../objects/shape.js'
import { fromBytes, toBytes, Unfit } from '../objects/values.js'
import { within } from '../objects/waiting.js'
import type { Store } from '../store/store.js'
import { StateSync } from './state-sync.js'
import { StateTable } from './state-table.js'
import { prefixTest, Subscriptions } from './subscriptions.js'
import type { Observation } from './views.js'

const TOPIC = 'observe'
const PUSH = 'observe.push'

type Options = { signal?: AbortSignal }

/** Signed events on named channels, and shared keyed state. */
export class Observer {
  readonly #events = new Subscriptions()
  readonly #changes = new Subscriptions()
  readonly #table: StateTable
  readonly #sync: StateSync
  readonly #seen = new LRUCache<string, true>({ maxSize: LIMITS.seenEvents, sizeCalculation: () => 1 })
  /** When each peer connected. */
  readonly #since = new Map<string, number>()
  readonly #stopping = new AbortController()
  /** The keys that this node has written, or is writing. */
  readonly #keys = new Set<string>()
  #sequence = 0

  constructor(
    private readonly context: { notary: Notary; store: Store; peers: Peers; gossip?: Gossip; logger: Logger }
  ) {
    const { notary, peers, gossip, logger } = context
    this.#table = new StateTable(notary.did)
    this.#sync = new StateSync(
      peers,
      this.#table,
      (bytes, source) => void this.#receive(bytes, source),
      logger,
      this.#stopping.signal
    )
    gossip?.subscribe(TOPIC, (bytes, from) => this.#receive(bytes, from))
    peers.on('connected', (peer) => this.#since.set(peer, notary.now()))
    peers.on('disconnected', (peer) => this.#since.delete(peer))
    peers.handle(PUSH, (body, { peer }) => this.#pushed(body, peer), {
      rate: { perSecond: 200, burst: 2000 }
    })
  }

  /** This node's own values outlast a restart. Those of others come back from its peers. */
  async start(): Promise<void> {
    const { notary, store } = this.context
    for await (const { name, value } of store.records('state', notary.overlay)) {
      this.#keys.add(name)
      this.#take(notary.open(value, ['Observe']), notary.did)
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
    const { notary, store } = this.context
    const name = checkName(key)
    const value = entry && jsonText(entry.value)
    if (!this.#keys.has(name) && this.#keys.size >= LIMITS.statePerWriter) {
      throw new PervasiveError(
        'TOO_LARGE',
        `A node can write ${LIMITS.statePerWriter} keys, deleted ones included`
      )
    }
    this.#keys.add(name)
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
    await this.#send(envelope)
  }

  async read(prefix: string | undefined): Promise<Observation[]> {
    await this.#sync.settled()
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
    return [...this.#table.after(0)]
      .flatMap(({ value }) =>
        value.body.value !== undefined && covers(value.body.name) ? [observationOf(value)] : []
      )
      .sort((one, other) => (place(one) < place(other) ? -1 : 1))
  }

  async #send(envelope: Verified<'Observe'>): Promise<void> {
    const { notary, peers, gossip } = this.context
    this.#take(envelope, notary.did)
    await this.#sync.settled()
    const push = (peer: string): Promise<unknown> =>
      within(LIMITS.receiptGrace, 'The push', [this.#stopping.signal], (signal) =>
        peers.request(peer, PUSH, { envelope: envelope.bytes }, { signal })
      )
    const newcomers = [...this.#since].filter(
      ([, since]) => gossip === undefined || notary.now() - since < LIMITS.newcomer
    )
    await Promise.allSettled([
      gossip?.publish(TOPIC, envelope.bytes),
      ...newcomers.map(([peer]) => push(peer))
    ])
  }

  /** The sender may not be in the mesh yet, so the receiver spreads it. */
  async #pushed(body: unknown, peer: string): Promise<object> {
    const { notary, gossip } = this.context
    const envelope = checkObserve(notary.admit(shaped('PushRequest', body).envelope, ['Observe'], peer))
    if (this.#take(envelope, peer)) await gossip?.publish(TOPIC, envelope.bytes)
    return {}
  }

  #receive(bytes: Uint8Array, from: string): GossipVerdict {
    try {
      return this.#take(checkObserve(this.context.notary.admit(bytes, ['Observe'])), from)
        ? 'accept'
        : 'ignore'
    } catch (error) {
      return hasCode(error, 'EXPIRED', 'CLOCK_SKEW', 'UNSUPPORTED') ? 'ignore' : 'reject'
    }
  }

  /** Whether it is news. */
  #take(envelope: Verified<'Observe'>, source: string): boolean {
    const isState = envelope.body.sequence !== undefined
    const id = envelope.cid.toString()
    if (isState ? !this.#table.put(envelope, source) : this.#seen.has(id)) return false
    if (!isState) this.#seen.set(id, true)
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
  try {
    observationOf(envelope)
  } catch (cause) {
    throw new PervasiveError('MALFORMED', 'Observe.body.value is not JSON within the limits', { cause })
  }
  return envelope
}

function observationOf({ cid, sender, time, body }: Verified<'Observe'>): Observation {
  const value = body.value === undefined ? {} : { value: fromBytes(toBytes(body.value, 'text'), 'json') }
  return { name: body.name, ...value, sender, time: new Date(time).toISOString(), cid: cid.toString() }
}

function checkName(name: unknown): string {
  if (hasShape('CapabilityName', name) && name.isWellFormed()) return name
  throw invalidArgument(
    `${JSON.stringify(name)} is not a channel or key: one line of up to 200 characters, with no "*"`
  )
}

function jsonText(value: unknown): string {
  try {
    const bytes = toBytes(value, 'json')
    if (bytes.length > LIMITS.observedBytes) {
      throw new PervasiveError(
        'TOO_LARGE',
        `The value has ${bytes.length} bytes as JSON; the limit is ${LIMITS.observedBytes}`
      )
    }
    fromBytes(bytes, 'json')
    return new TextDecoder().decode(bytes)
  } catch (error) {
    throw error instanceof Unfit ? invalidArgument(`The value ${error.message}`) : error
  }
}
