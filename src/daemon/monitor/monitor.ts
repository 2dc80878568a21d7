import { performance } from 'node:perf_hooks'
import type { CID } from 'multiformats/cid'
import type { NodeStatus } from '../../node/index.js'
import type { Envelope } from '../../objects/envelope.js'
import { type ErrorCode, knownCode, PervasiveError } from '../../objects/errors.js'
import { OPERATIONS_LIMITS } from '../../objects/limits.js'
import type { Logger } from '../../objects/logger.js'
import type { Watcher } from '../../objects/watcher.js'
import { Activity } from './activity.js'
import { Libp2pMetrics } from './libp2p-metrics.js'
import { type Family, Histogram, single, Tally } from './series.js'

const STATUSES = {
  requester: ['completed', 'failed', 'cancelled', 'refused', 'unknown', 'denied'],
  provider: ['completed', 'failed', 'cancelled']
} as const
const SIDES = ['requester', 'provider'] as const

const CALL_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300, Infinity]
const SYNC_SECONDS = [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5, Infinity]

interface Outcome {
  /** Absent where the input never left. */
  task?: CID
  trace: string
  requester: string
  provider?: string
  status: (typeof STATUSES.requester)[number]
  code?: string
  /** By the provider's clock, in ms. */
  duration?: number
}

/** Counts and logs what a daemon does. No label holds a name that a peer or a user chose. */
export class Monitor implements Watcher {
  readonly libp2p = new Libp2pMetrics()
  readonly activity = new Activity()
  readonly #calls = { requester: new Tally(), provider: new Tally() }
  readonly #latency = { requester: new Histogram(CALL_SECONDS), provider: new Histogram(CALL_SECONDS) }
  readonly #refusals = { intent: new Tally(), task: new Tally() }
  readonly #apiErrors = new Tally()
  readonly #syncs = new Histogram(SYNC_SECONDS)
  /** When each open task of this node's own was sent. */
  readonly #sent = new Map<string, number>()
  #storeFailure: Error | undefined

  constructor(private readonly logger: Logger) {
    for (const side of SIDES) for (const status of STATUSES[side]) this.#calls[side].set(status, 0)
  }

  synced(did: string, appended: readonly Envelope[], duration: number): void {
    this.#syncs.observe(duration / 1000)
    for (const envelope of appended) {
      if (envelope.type === 'TaskStart' && envelope.sender === did) this.#began(envelope)
      const outcome = outcomeOf(envelope)
      if (outcome !== undefined) this.#ended(did, outcome)
    }
  }

  storeFailed(error: Error): void {
    this.#storeFailure = error
    this.logger.error({ error: error.message }, 'The store has failed')
  }

  refused(what: 'intent' | 'task', code: ErrorCode): void {
    this.#refusals[what].add(code)
  }

  requestFailed(code: ErrorCode): void {
    this.#apiErrors.add(code)
  }

  /** Anyone on this machine may ask, so the cause, which names paths, is left to the daemon's log. */
  checkStore(): void {
    if (this.#storeFailure === undefined) return
    throw new PervasiveError('STORE_FAILED', "The store takes no more writes. The daemon's log says why.")
  }

  /** In the text format of Prometheus. */
  async scrape(status: NodeStatus): Promise<string> {
    const { AggregatorRegistry } = await import('prom-client')
    const families = [...this.#families(status), ...processFamilies(), ...(await this.libp2p.families())]
    // This makes a registry of its own from plain values, and leaves the global one alone.
    return AggregatorRegistry.aggregate([
      families.map((family) => ({ ...family, aggregator: 'first' }))
    ]).metrics()
  }

  #began({ cid, time }: Envelope<'TaskStart'>): void {
    if (this.#sent.size >= OPERATIONS_LIMITS.timedTasks) {
      const [oldest = ''] = this.#sent.keys()
      this.#sent.delete(oldest)
    }
    this.#sent.set(cid.toString(), time)
  }

  #ended(
    did: string,
    { task: link, trace, requester, provider, status, code: given, duration }: Outcome
  ): void {
    const provided = provider === did && duration !== undefined
    if (requester !== did && !provided) return
    const now = Date.now()
    const task = link?.toString() ?? ''
    const sent = this.#sent.get(task)
    this.#sent.delete(task)
    const waited = sent === undefined ? undefined : Math.max(0, now - sent)
    if (requester === did) this.#count('requester', status, waited)
    if (provided) this.#count('provider', status, Math.max(0, duration))

    const code = status === 'completed' ? undefined : knownCode(given ?? '', 'TASK_FAILED')
    const ms = requester === did ? waited : duration
    this.activity.record(now, ms, code)
    const fields = { trace, task: task || undefined, requester, provider, status, code, ms }
    this.logger[code === undefined ? 'debug' : 'info'](fields, 'A task ended')
  }

  #count(side: (typeof SIDES)[number], status: string, ms: number | undefined): void {
    this.#calls[side].add(status)
    if (ms !== undefined) this.#latency[side].observe(ms / 1000)
  }

  #families({ running, peers, catalog, capabilities, log }: NodeStatus): Family[] {
    const [latency, syncs] = ['pervasive_call_duration_seconds', 'pervasive_store_sync_duration_seconds']
    return [
      {
        name: 'pervasive_calls_total',
        help: 'Tasks that ended, as requester and as provider.',
        type: 'counter',
        values: SIDES.flatMap((side) => this.#calls[side].samples('status', { side }))
      },
      {
        name: latency,
        help: 'From sending a task until its end was on disk, or the time for which the provider ran it.',
        type: 'histogram',
        values: SIDES.flatMap((side) => this.#latency[side].samples(latency, { side }))
      },
      {
        name: 'pervasive_refusals_total',
        help: 'Intents and tasks that this node refused.',
        type: 'counter',
        values: Object.entries(this.#refusals).flatMap(([of, tally]) => tally.samples('code', { of }))
      },
      {
        name: 'pervasive_api_errors_total',
        help: 'HTTP requests that were answered with an error.',
        type: 'counter',
        values: this.#apiErrors.samples('code')
      },
      {
        name: syncs,
        help: 'The time for a write to reach the disk.',
        type: 'histogram',
        values: this.#syncs.samples(syncs)
      },
      single(
        'gauge',
        'pervasive_store_failed',
        '1 once the store takes no more writes.',
        this.#storeFailure ? 1 : 0
      ),
      single('gauge', 'pervasive_tasks_running', 'Tasks that this node is running.', running),
      single('gauge', 'pervasive_peers', 'Connected peers.', peers),
      single('gauge', 'pervasive_capabilities', 'Capabilities that this node provides.', capabilities.length),
      single('gauge', 'pervasive_catalog_adverts', 'Live adverts of other nodes.', catalog),
      single('gauge', 'pervasive_log_entries', "Entries in the node's log.", log)
    ]
  }
}

function outcomeOf(envelope: Envelope): Outcome | undefined {
  switch (envelope.type) {
    case 'TaskDone': {
      const { links, trace, audience: requester, sender: provider, body } = envelope
      const { status, error, started, ended } = body
      return {
        task: links.task,
        trace,
        requester,
        provider,
        status,
        code: error?.code,
        duration: ended - started
      }
    }
    case 'Refusal': {
      const { links, trace, audience: requester, sender: provider, body } = envelope
      return { task: links.task, trace, requester, provider, status: 'refused', code: body.code }
    }
    case 'OutcomeUnknown': {
      const { links, trace, sender: requester, body } = envelope
      return { task: links.task, trace, requester, status: 'unknown', code: body.code }
    }
    case 'Denial': {
      const { links, trace, sender: requester } = envelope
      // The denial of an output follows a receipt, which has been counted.
      return links.task ? undefined : { trace, requester, status: 'denied', code: 'POLICY_DENIED' }
    }
    default:
      return undefined
  }
}

/** prom-client's own set starts timers and observers that cannot be stopped. */
function processFamilies(): Family[] {
  const { user, system } = process.cpuUsage()
  const { rss, heapUsed, external } = process.memoryUsage()
  const { active } = performance.eventLoopUtilization()
  return [
    single('counter', 'process_cpu_seconds_total', 'User and system CPU time.', (user + system) / 1e6),
    single('gauge', 'process_start_time_seconds', 'Since the Unix epoch.', performance.timeOrigin / 1000),
    single('gauge', 'process_resident_memory_bytes', 'Resident memory.', rss),
    single('gauge', 'nodejs_heap_size_used_bytes', 'The heap in use.', heapUsed),
    single('gauge', 'nodejs_external_memory_bytes', 'Buffers and other memory outside the heap.', external),
    single(
      'counter',
      'nodejs_eventloop_active_seconds_total',
      'Time in which the event loop was busy.',
      active / 1000
    )
  ]
}
