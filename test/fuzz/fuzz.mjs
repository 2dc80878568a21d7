import { Worker } from 'node:worker_threads'

/**
 * Runs cases in a worker with a small heap, so that a hang or a flood of memory is a finding like any other.
 * `plan` has a `seed`, and `seconds` in all, or a number of `cases` for each target, or `only` one case.
 * Gives the findings, and how often each target's cases had each outcome.
 */
export function fuzz(plan, { patience = 20_000, script = new URL('cases.mjs', import.meta.url) } = {}) {
  const worker = new Worker(script, { workerData: plan, resourceLimits: { maxOldGenerationSizeMb: 256 } })
  const [findings, outcomes] = [[], {}]
  let current, watchdog

  function giveUp() {
    findings.push(`${current}: no answer in ${patience} ms`)
    void worker.terminate()
  }

  worker.on('message', ({ began, finding, target, outcome }) => {
    if (began !== undefined) {
      current = began
      watchdog = watchdog?.refresh() ?? setTimeout(giveUp, patience)
    } else if (finding !== undefined) findings.push(finding)
    else (outcomes[target] ??= {})[outcome] = (outcomes[target][outcome] ?? 0) + 1
  })
  worker.on('error', (error) => findings.push(`${current}: ${error.stack}`))
  return new Promise((resolve) =>
    worker.on('exit', () => {
      clearTimeout(watchdog)
      resolve({ findings, outcomes })
    })
  )
}
