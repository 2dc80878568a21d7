// What the soak makes of a process's samples: a list of them for each rest.
import assert from 'node:assert/strict'

/** How far each size may rise from the second rest to the last, in MiB. The allocator keeps pages that are free. */
const SLACK = { heap: 0.5, buffers: 0.25, resident: 8 }

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1]
export const sum = (numbers) => numbers.reduce((total, each) => total + each, 0)

const sizeIn = (rest, figure) => median(rest.map(({ sizes }) => sizes[figure]))
const countsIn = (rest, figure, kind) => rest.map(({ counts }) => counts[figure][kind] ?? 0)
const kindsIn = (rest, figure) => [...new Set(rest.flatMap(({ counts }) => Object.keys(counts[figure])))]

/** Even at rest a node redials and walks the DHT, so only what is there in every sample is held. */
const heldIn = (rest, figure, kind) => Math.min(...countsIn(rest, figure, kind))
const totalIn = (rest, figure) => sum(kindsIn(rest, figure).map((kind) => heldIn(rest, figure, kind)))

const countedIn = ([[{ counts }]]) => Object.keys(counts)

export function tableOf(rests) {
  const row = (figure, cell) =>
    `  ${figure.padEnd(12)}${rests.map((rest) => cell(rest).padStart(9)).join('')}`
  return [
    ...Object.keys(SLACK).map((figure) => row(figure, (rest) => sizeIn(rest, figure).toFixed(2))),
    ...countedIn(rests).map((figure) => row(figure, (rest) => String(totalIn(rest, figure))))
  ].join('\n')
}

export function checksOf(name, rests) {
  const [first, second] = rests
  const last = rests.at(-1)
  const checks = {}
  for (const [figure, slack] of Object.entries(SLACK)) {
    checks[`${name}: ${figure} flat`] = () => {
      const rise = sizeIn(last, figure) - sizeIn(second, figure)
      assert.ok(rise <= slack, `It rose by ${rise.toFixed(2)} MiB, which is more than ${slack}`)
    }
  }
  for (const figure of countedIn(rests)) {
    checks[`${name}: no more ${figure} of any kind`] = () => {
      assert.ok(totalIn(last, figure) > 0, 'The probe counted none')
      const risen = kindsIn(last, figure).flatMap((kind) => {
        const [before, after] = [median(countsIn(first, figure, kind)), heldIn(last, figure, kind)]
        // The only one of its kind may have been made on first use.
        return after > Math.max(before, 1) ? `${kind}: from ${before} to ${after}` : []
      })
      assert.ok(risen.length === 0, risen.join('\n'))
    }
  }
  return checks
}
