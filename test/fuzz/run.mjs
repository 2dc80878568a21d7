// `npm run fuzz [-- SEED [SECONDS]]`: changed inputs for everything that we parse ourselves. A finding starts with
// its case's name, and `npm run fuzz -- SEED/TARGET/NUMBER` runs that case alone.
import assert from 'node:assert/strict'
import { fuzz } from './fuzz.mjs'

const [name = '1', seconds = '300'] = process.argv.slice(2)
assert.ok(Number(seconds) > 0, 'Give a seed, and then the length in seconds')
const [seed, target, number] = name.split('/')
const { findings, outcomes } = await fuzz({
  seed,
  seconds: Number(seconds),
  only: target && { target, number }
})

let cases = findings.length
for (const [each, counts] of Object.entries(outcomes)) {
  const sorted = Object.entries(counts).sort(([, a], [, b]) => b - a)
  for (const [, count] of sorted) cases += count
  console.log(each.padEnd(16), sorted.map(([outcome, count]) => `${count} ${outcome}`).join(', '))
}
for (const finding of findings.slice(0, 20)) console.log(`\n${finding}`)
console.log(`Seed ${seed}: ${cases} cases, ${findings.length} findings`)
process.exitCode = findings.length === 0 ? 0 : 1
