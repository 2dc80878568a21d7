import type { ErrorCode } from '../../objects/errors.js'
import { OPERATIONS_LIMITS } from '../../objects/limits.js'

export interface ActivityTally {
  calls: number
  /** The calls that did not complete. */
  errors: number
  /** Milliseconds, to within 5%. Absent where no call was timed. */
  p50?: number
  p95?: number
}

export interface ActivityView {
  /** Where the first point begins, ISO 8601. */
  since: string
  /** The milliseconds that a point covers. */
  step: number
  total: ActivityTally
  /** Oldest first. The last is still filling. */
  series: (ActivityTally & { time: string })[]
  /** Commonest first. */
  errors: { code: string; count: number }[]
}

interface Point {
  calls: number
  errors: Map<ErrorCode, number>
  /** How many calls had a latency of each grade. */
  grades: Map<number, number>
}

const { activityStep: STEP, activitySteps: STEPS } = OPERATIONS_LIMITS
const GRADES_PER_DOUBLING = 8

/** The calls of the last minutes, in a space that does not depend on their number. */
export class Activity {
  readonly #points = new Map<number, Point>()

  record(time: number, latency: number | undefined, error: ErrorCode | undefined): void {
    const step = Math.floor(time / STEP)
    let point = this.#points.get(step)
    if (point === undefined) {
      for (const old of this.#points.keys()) if (old <= step - STEPS || old > step) this.#points.delete(old)
      this.#points.set(step, (point = { calls: 0, errors: new Map(), grades: new Map() }))
    }
    point.calls++
    if (error !== undefined) add(point.errors, error, 1)
    if (latency !== undefined)
      add(point.grades, Math.round(GRADES_PER_DOUBLING * Math.log2(Math.max(latency, 1))), 1)
  }

  view(time: number): ActivityView {
    const first = Math.floor(time / STEP) - STEPS + 1
    const timeOf = (index: number): string => new Date((first + index) * STEP).toISOString()
    const points = Array.from({ length: STEPS }, (_, index) => this.#points.get(first + index))
    const all = merged(points)
    return {
      since: timeOf(0),
      step: STEP,
      total: tallyOf(all),
      series: points.map((point, index) => ({ time: timeOf(index), ...tallyOf(merged([point])) })),
      errors: [...all.errors].map(([code, count]) => ({ code, count })).sort((a, b) => b.count - a.count)
    }
  }
}

function add<Key>(counts: Map<Key, number>, key: Key, amount: number): void {
  counts.set(key, (counts.get(key) ?? 0) + amount)
}

const sumOf = (counts: Map<unknown, number>): number => [...counts.values()].reduce((a, b) => a + b, 0)

function merged(points: (Point | undefined)[]): Point {
  const all: Point = { calls: 0, errors: new Map(), grades: new Map() }
  for (const point of points) {
    if (point === undefined) continue
    all.calls += point.calls
    for (const [code, count] of point.errors) add(all.errors, code, count)
    for (const [grade, count] of point.grades) add(all.grades, grade, count)
  }
  return all
}

function tallyOf({ calls, errors, grades }: Point): ActivityTally {
  return { calls, errors: sumOf(errors), p50: quantile(grades, 0.5), p95: quantile(grades, 0.95) }
}

function quantile(grades: Map<number, number>, fraction: number): number | undefined {
  let left = fraction * sumOf(grades)
  for (const [grade, count] of [...grades].sort(([one], [other]) => one - other)) {
    if ((left -= count) <= 0) return Number((2 ** (grade / GRADES_PER_DOUBLING)).toPrecision(3))
  }
  return undefined
}
