import { setTimeout as sleep } from 'node:timers/promises'

/**
 * Runs the jobs in turn, one every `pause` ms, and none while an earlier one of its name is under way.
 * A job checks its own result. `rest` waits for those under way, and gives for each name how many have gone well
 * and how the others failed. `work` begins, or goes on.
 */
export function loadOf(jobs, pause) {
  const tally = Object.fromEntries(Object.keys(jobs).map((name) => [name, { done: 0, failures: {} }]))
  const running = new Map()
  let resting = false
  let count = 0
  let paced

  async function run(name) {
    const { failures } = tally[name]
    try {
      await jobs[name](count)
      tally[name].done++
    } catch (error) {
      const kind = `${error.code}: ${error.message
        .replaceAll(/\s+/g, ' ')
        .replaceAll(/(did:key:|bafy)\w+/g, '…')
        .slice(0, 160)}`
      failures[kind] = (failures[kind] ?? 0) + 1
    }
  }

  async function pace() {
    for (; ; count++) {
      for (const name of Object.keys(jobs)) {
        if (resting) return
        if (!running.has(name))
          running.set(
            name,
            run(name).then(() => running.delete(name))
          )
        await sleep(pause)
      }
    }
  }

  return {
    work() {
      resting = false
      paced = pace()
    },
    async rest() {
      resting = true
      await paced
      await Promise.all(running.values())
      count++
      return tally
    }
  }
}

/** For work with a peer that may be gone, or be killed in the middle of it. */
export async function unlessGone(work) {
  try {
    await work
  } catch (error) {
    if (!['NO_PROVIDER', 'OUTCOME_UNKNOWN', 'TASK_FAILED', 'TIMEOUT'].includes(error.code)) throw error
  }
}
