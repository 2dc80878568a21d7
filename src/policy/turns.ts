import { RULE_LIMITS } from '../objects/limits.js'

// The event loop is the whole process's, and so is this account of how long rules have kept it.
let busy = 0
let pause: Promise<void> | undefined

/**
 * Does work on rules, but first lets other work in if rules have had their turn. So many costly chunks, or many
 * tasks, hold up the process no longer than one does. The pause begins at half a turn, so cheap rules never wait.
 */
export async function inTurn<Result>(work: () => Result): Promise<Result> {
  while (isSpent()) await pause
  const began = performance.now()
  try {
    return work()
  } finally {
    busy += performance.now() - began
    if (busy > RULE_LIMITS.turn / 2) pause ??= rest(busy / 8)
  }
}

function isSpent(): boolean {
  return pause !== undefined && busy > RULE_LIMITS.turn
}

async function rest(milliseconds: number): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve, milliseconds))
  busy = 0
  pause = undefined
}
