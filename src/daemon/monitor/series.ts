import { OPERATIONS_LIMITS } from '../../objects/limits.js'

// Metrics are kept as plain numbers, so that prom-client need not be loaded until somebody asks for them.

export type Labels = Record<string, string>

export interface Sample {
  labels: Labels
  value: number
  /** For the parts of a histogram. */
  metricName?: string
}

/** A metric in the JSON form of prom-client. */
export interface Family {
  name: string
  help: string
  type: 'counter' | 'gauge' | 'histogram'
  values: Sample[]
}

export const single = (type: Family['type'], name: string, help: string, value: number): Family => ({
  name,
  help,
  type,
  values: [{ labels: {}, value }]
})

/** A number for each value of one label, of which there are only so many. */
export class Tally {
  readonly values = new Map<string, number>()

  add(key: string, amount = 1): void {
    const place = this.#placeOf(key)
    this.values.set(place, (this.values.get(place) ?? 0) + amount)
  }

  set(key: string, value: number): void {
    this.values.set(this.#placeOf(key), value)
  }

  samples(label: string, labels?: Labels): Sample[] {
    return [...this.values].map(([key, value]) => ({ labels: { ...labels, [label]: key }, value }))
  }

  #placeOf(key: string): string {
    return this.values.size < OPERATIONS_LIMITS.labelValues || this.values.has(key) ? key : 'other'
  }
}

export class Histogram {
  readonly #counts: number[]
  #sum = 0

  /** `bounds` rise, and end with Infinity. */
  constructor(private readonly bounds: readonly number[]) {
    this.#counts = bounds.map(() => 0)
  }

  observe(value: number): void {
    const index = this.bounds.findIndex((bound) => value <= bound)
    this.#counts[index] = (this.#counts[index] ?? 0) + 1
    this.#sum += value
  }

  samples(name: string, labels: Labels = {}): Sample[] {
    let count = 0
    const buckets = this.bounds.map((bound, index) => ({
      metricName: `${name}_bucket`,
      labels: { ...labels, le: bound === Infinity ? '+Inf' : String(bound) },
      value: (count += this.#counts[index] ?? 0)
    }))
    return [
      ...buckets,
      { metricName: `${name}_sum`, labels, value: this.#sum },
      { metricName: `${name}_count`, labels, value: count }
    ]
  }
}
