// The fuzzer's worker. A target draws one case, and gives the function that tries it. That may return, or throw
// a coded error; anything else is a finding.
import { parentPort, workerData } from 'node:worker_threads'
import { ERROR_CODES, PervasiveError } from '../../dist/objects/errors.js'
import * as backups from './backups.mjs'
import * as languages from './languages.mjs'
import { dice } from './mutation.mjs'
import * as wire from './wire.mjs'

const TARGETS = { ...wire, ...languages, ...backups }
const { seed, seconds = Infinity, cases, only } = workerData

const isRefusal = (error) =>
  error instanceof PervasiveError && ERROR_CODES.includes(error.code) && error.code !== 'INTERNAL'

async function attempt(target, number) {
  const name = `${seed}/${target}/${number}`
  parentPort.postMessage({ began: name })
  const run = TARGETS[target](dice(name))
  try {
    await run()
    parentPort.postMessage({ target, outcome: 'accepted' })
  } catch (error) {
    if (isRefusal(error)) parentPort.postMessage({ target, outcome: error.code })
    else parentPort.postMessage({ finding: `${name}: ${error?.stack ?? error}` })
  }
}

if (only !== undefined) await attempt(only.target, only.number)
else {
  for (const target of Object.keys(cases ?? TARGETS)) {
    const end = performance.now() + (1000 * seconds) / Object.keys(TARGETS).length
    for (let number = 0; number < (cases?.[target] ?? Infinity) && performance.now() < end; number++)
      await attempt(target, number)
  }
}
