import type { Price } from '../../objects/generated/types.js'
import { addAmounts, isFree, multiplyAmount } from '../../objects/price.js'
import { longest, product, type Range, range, sum, upper } from './range.js'
import type { Cost, Estimate, PlannedStep } from './report.js'

export const NOTHING: Estimate = { tasks: range(0), cost: [], time: range(0) }

/** Without a price there is no provider, and without a latency nothing bounds the time. */
export function oneTask(price: Price | undefined, latency: number | undefined): Estimate {
  return {
    tasks: range(1),
    cost:
      price === undefined || isFree(price)
        ? []
        : [{ unit: price.unit, least: price.amount, most: price.amount }],
    time: range(latency ?? 0, latency ?? Infinity)
  }
}

/** The same work so many times, `atOnce` at a time. */
export function repeated({ tasks, cost, time }: Estimate, times: Range, atOnce = 1): Estimate {
  const scale = ({ unit, least, most }: Cost): Cost => ({
    unit,
    least: multiplyAmount(least, times.least),
    ...(most !== undefined && times.most !== undefined && { most: multiplyAmount(most, times.most) })
  })
  return {
    tasks: product(tasks, times),
    cost: times.most === 0 ? [] : cost.map(scale),
    time: product(time, range(Math.ceil(times.least / atOnce), Math.ceil(upper(times) / atOnce)))
  }
}

/** Tasks and costs add up, while steps that do not wait for each other share their time. */
export function together(steps: PlannedStep[]): Estimate {
  const ends = new Map<string, Range>()
  const costs = new Map<string, Cost>()
  let tasks = range(0)
  for (const { id, needs, estimate } of steps) {
    ends.set(id, sum(longest(needs.flatMap((other) => ends.get(other) ?? [])), estimate.time))
    tasks = sum(tasks, estimate.tasks)
    for (const { unit, least, most } of estimate.cost) {
      const before = costs.get(unit) ?? { unit, least: '0', most: '0' }
      costs.set(unit, {
        unit,
        least: addAmounts(before.least, least),
        ...(most !== undefined && before.most !== undefined && { most: addAmounts(before.most, most) })
      })
    }
  }
  return { tasks, cost: [...costs.values()], time: longest([...ends.values()]) }
}
