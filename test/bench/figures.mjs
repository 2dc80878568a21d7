import { availableParallelism, cpus, release, totalmem, type } from 'node:os'

// How the benchmarks sum up and print what they measured: as Markdown, to be pasted.

export function median(values) {
  const sorted = values.toSorted((one, other) => one - other)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

export const sum = (values) => values.reduce((total, value) => total + value, 0)

export const figure = (value, digits = 0) =>
  value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits })

/** The median, and then the lowest and the highest. */
export function spread(values, digits = 0) {
  const [middle, low, high] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    figure(value, digits)
  )
  return `${middle} (${low} to ${high})`
}

/** Each of `ours` over the figure of the same round in `theirs`, so that a slow moment slows both. */
export const ratios = (ours, theirs) => ours.map((value, round) => value / theirs[round])

export function printTable(head, rows) {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`)
  console.log(`\n${lines.join('\n')}`)
}

export function printMachine() {
  const memory = `${figure(totalmem() / 2 ** 30)} GiB`
  const cores = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}`
  console.log(`${cores}, ${memory}, ${type()} ${release()}, Node ${process.versions.node}`)
}

/** The milliseconds that `work` takes. */
export async function timed(work) {
  const started = performance.now()
  await work()
  return performance.now() - started
}
