import { TaskState } from '@a2a-js/sdk'

const ENDED = [
  TaskState.TASK_STATE_COMPLETED,
  TaskState.TASK_STATE_FAILED,
  TaskState.TASK_STATE_CANCELED,
  TaskState.TASK_STATE_REJECTED
]

export function hasEnded(state: TaskState | undefined): boolean {
  return ENDED.some((ended) => ended === state)
}

/** It has ended, or will not go on until its client acts. */
export function hasHalted(state: TaskState | undefined): boolean {
  return (
    hasEnded(state) ||
    state === TaskState.TASK_STATE_INPUT_REQUIRED ||
    state === TaskState.TASK_STATE_AUTH_REQUIRED
  )
}
