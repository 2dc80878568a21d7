import { setImmediate as nextTurn } from 'node:timers/promises'
import { type ListTasksRequest, TaskState } from '@a2a-js/sdk'
import { RequestMalformedError } from '@a2a-js/sdk/errors'
import type { PervasiveNode } from '../../node/index.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import type { Entry } from './task-book.js'
import { stateOf, timeOf } from './task-view.js'

export interface Listed {
  entry: Entry
  /** Orders the list, and is the token for the page after it. */
  place: string
}

/** The tasks that fit a request, latest change first: how many, and those of its page and the pages after. */
export async function selectTasks(
  node: PervasiveNode,
  entries: Entry[],
  { status, statusTimestampAfter, pageToken, pageSize = A2A_LIMITS.defaultPage }: ListTasksRequest
): Promise<{ rest: Listed[]; pageSize: number; totalSize: number }> {
  const since = statusTimestampAfter ? Date.parse(statusTimestampAfter) : 0
  if (!Number.isInteger(pageSize) || pageSize < 1 || pageSize > A2A_LIMITS.longestPage)
    throw new RequestMalformedError(`pageSize must be from 1 to ${A2A_LIMITS.longestPage}`)
  if (Number.isNaN(since)) throw new RequestMalformedError('statusTimestampAfter must be an ISO 8601 time')
  if (status === TaskState.UNRECOGNIZED) throw new RequestMalformedError('status is not a task state')
  if (!/^(\d+-\w+)?$/.test(pageToken))
    throw new RequestMalformedError('pageToken is not one that this node gave')

  const fitting: Listed[] = []
  const consider = async (entry: Entry): Promise<void> => {
    const report = await node.task(entry.id).status()
    const time = Date.parse(timeOf(report))
    if (time >= since && [TaskState.TASK_STATE_UNSPECIFIED, stateOf(report)].includes(status))
      fitting.push({ entry, place: `${String(time).padStart(15, '0')}-${entry.id}` })
  }
  for (let start = 0; start < entries.length; start += A2A_LIMITS.listBatch)
    await Promise.all([nextTurn(), ...entries.slice(start, start + A2A_LIMITS.listBatch).map(consider)])
  const rest = fitting
    .filter(({ place }) => pageToken === '' || place < pageToken)
    .sort((one, other) => (one.place < other.place ? 1 : -1))
  return { rest, pageSize, totalSize: fitting.length }
}
