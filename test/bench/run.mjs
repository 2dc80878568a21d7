// `npm run bench`: this node beside the usual SDKs, and against its targets. Build first.
import { parseArgs } from 'node:util'
import { giveUpAfter } from '../support/child.mjs'
import { median, printMachine, printTable, spread } from './figures.mjs'
import { CONTENDERS, measureCalls } from './side-by-side.mjs'
import { measureFirstResult, measureIdle, measureStatus } from './start-up.mjs'

const PARTS = { calls: measureCalls, start: measureFirstResult, status: measureStatus, idle: measureIdle }
const USAGE = `Usage: npm run bench -- [PART…] [--only CONTENDER,…] [--quick]
  Parts: ${Object.keys(PARTS).join(', ')}
  Contenders: ${Object.keys(CONTENDERS).join(', ')}`

function readArguments() {
  try {
    const options = { only: { type: 'string' }, quick: { type: 'boolean' } }
    const { values, positionals } = parseArgs({ options, allowPositionals: true })
    const choose = (table, names = []) => {
      const unknown = names.find((name) => !Object.hasOwn(table, name))
      if (unknown !== undefined) throw new Error(`"${unknown}" is not known`)
      return Object.keys(table).filter((name) => names.length === 0 || names.includes(name))
    }
    return { ...values, parts: choose(PARTS, positionals), only: choose(CONTENDERS, values.only?.split(',')) }
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`)
    process.exit(2)
  }
}

function verdict({ what, values, unit, digits = 2, atLeast, atMost }) {
  const met = (bound) => (atLeast === undefined ? median(values) <= bound : median(values) >= bound)
  const bounds = (atLeast ?? atMost).map((bound) => `${bound}${unit}: ${met(bound) ? 'met' : 'not met'}`)
  return [what, spread(values, digits).replace(' ', `${unit} `), ...bounds]
}

const { parts, ...options } = readArguments()
giveUpAfter(900)
// These slow the start of every Node process alike, which would flatter the ratio to `node -e 0`.
for (const name of ['NODE_OPTIONS', 'NODE_EXTRA_CA_CERTS']) delete process.env[name]

printMachine()
console.log('Each figure is the median of the rounds, with the lowest and the highest.')
const targets = []
for (const part of parts) targets.push(...(await PARTS[part](options)))
if (targets.length > 0) printTable(['Target', 'Measured', 'Must reach', 'Aim'], targets.map(verdict))
