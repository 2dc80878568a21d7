import type {
  CalculatedMetricOptions,
  Histogram,
  HistogramGroup,
  MessageStream,
  Metric,
  MetricGroup,
  MetricOptions,
  Metrics,
  Stream,
  StreamMessageEvent
} from '@libp2p/interface'
import { type Family, Tally } from './series.js'

type Values = Record<string, number>
type Options = MetricOptions & Partial<CalculatedMetricOptions<number | Values>>

interface Registered {
  type: Family['type']
  help: string
  /** Absent for a lone number. */
  label: string | undefined
  tally: Tally
  /** One for each part that registered the name, as every listener does. */
  sources: CalculatedMetricOptions<number | Values>['calculate'][]
}

/** Nothing that this node uses of libp2p has a histogram or a summary. */
const UNKEPT: Histogram & HistogramGroup = { observe() {}, reset() {}, timer: () => () => {} }

/**
 * What libp2p reports, for one node. @libp2p/prometheus-metrics keeps its metrics in one table for the whole
 * process, puts no bound on labels, and loads prom-client as the node starts.
 */
export class Libp2pMetrics implements Metrics {
  readonly #registered = new Map<string, Registered>()
  readonly #bytes = this.#register('counter', 'libp2p_data_transfer_bytes_total', 'protocol', {
    help: 'Bytes sent and received, in all and by protocol.'
  })

  trackMultiaddrConnection(connection: MessageStream): void {
    this.#track(connection, 'global')
  }

  trackProtocolStream(stream: Stream): void {
    this.#track(stream, stream.protocol)
  }

  registerMetric = (name: string, options: Options = {}): Metric =>
    lone(this.#register('gauge', name, undefined, options))
  registerCounter = (name: string, options: Options = {}): Metric =>
    lone(this.#register('counter', name, undefined, options))
  registerMetricGroup = (name: string, options: Options = {}): MetricGroup =>
    group(this.#register('gauge', name, options.label ?? name, options))
  registerCounterGroup = (name: string, options: Options = {}): MetricGroup =>
    group(this.#register('counter', name, options.label ?? name, options))
  registerHistogram = (): Histogram => UNKEPT
  registerHistogramGroup = (): HistogramGroup => UNKEPT
  registerSummary = (): Histogram => UNKEPT
  registerSummaryGroup = (): HistogramGroup => UNKEPT

  traceFunction<Traced>(_name: string, traced: Traced): Traced {
    return traced
  }

  createTrace(): undefined {}

  families(): Promise<Family[]> {
    return Promise.all(
      [...this.#registered].map(async ([name, { type, help, label, tally, sources }]) => {
        const now = sources.length === 0 ? tally : new Tally()
        for (const source of sources) {
          const result = await source()
          if (typeof result === 'number') now.add('', result)
          else for (const [key, value] of Object.entries(result)) now.add(key, value)
        }
        const values =
          label === undefined ? [{ labels: {}, value: now.values.get('') ?? 0 }] : now.samples(label)
        return { name, help, type, values }
      })
    )
  }

  #register(type: Family['type'], given: string, label: string | undefined, options: Options): Tally {
    const name = identifier(given)
    const { help = name, calculate } = options
    const registered = this.#registered.get(name) ?? {
      type,
      help,
      label: label && identifier(label),
      tally: new Tally(),
      sources: []
    }
    this.#registered.set(name, registered)
    if (calculate !== undefined) registered.sources.push(calculate)
    return registered.tally
  }

  /** A `message` listener would make the stream hand out data before its real reader is there. */
  #track(stream: MessageStream, name: string): void {
    const [sent, received] = [`${name} sent`, `${name} received`]
    const [send, dispatch] = [stream.send.bind(stream), stream.dispatchEvent.bind(stream)]
    stream.send = (data) => {
      this.#bytes.add(sent, data.byteLength)
      return send(data)
    }
    stream.dispatchEvent = (event) => {
      if (isMessage(event)) this.#bytes.add(received, event.data.byteLength)
      return dispatch(event)
    }
  }
}

const isMessage = (event: Event): event is StreamMessageEvent => event.type === 'message'

const identifier = (name: string): string => name.replaceAll(/\W+/g, '_')

function lone(tally: Tally): Metric {
  return {
    update: (value) => tally.set('', value),
    increment: (value = 1) => tally.add('', value),
    decrement: (value = 1) => tally.add('', -value),
    reset: () => tally.values.clear(),
    timer: () => timer(tally, '')
  }
}

function group(tally: Tally): MetricGroup {
  const each =
    (apply: (key: string, value: number) => void): MetricGroup['increment'] =>
    (values) => {
      for (const [key, value = 0] of Object.entries(values)) apply(key, Number(value))
    }
  return {
    update: each((key, value) => tally.set(key, value)),
    increment: each((key, value) => tally.add(key, value)),
    decrement: each((key, value) => tally.add(key, -value)),
    reset: () => tally.values.clear(),
    timer: (key) => timer(tally, key)
  }
}

function timer(tally: Tally, key: string): () => void {
  const began = performance.now()
  return () => tally.set(key, (performance.now() - began) / 1000)
}
