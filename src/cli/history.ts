import { setTimeout as sleep } from 'node:timers/promises'
import { DAEMON_LIMITS } from '../daemon/limits.js'
import type { FILE } from '../daemon/response-shapes.js'
import type { ValueOf } from '../daemon/shape.js'
import { StoredFile } from '../objects/content.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import type { History, ReceiptFilter, Usage } from '../store/views.js'
import { Client } from './client.js'
import type { Session } from './command.js'
import type { TaskView } from './descriptions.js'

/** What the commands read of a store. */
export interface Records extends Omit<History, 'tasks'> {
  tasks(filter: ReceiptFilter): Promise<{ tasks: TaskView[]; next?: string }>
  task(id: string): Promise<TaskView>
  get(file: string): Promise<StoredFile>
}

const RETRY_INTERVAL = 100

/** Reads through the folder's daemon where one runs, and otherwise from the store itself. */
export async function withRecords<Result>(
  session: Session,
  read: (records: Records) => Promise<Result>
): Promise<Result> {
  const records = await open(session)
  try {
    return await read(records)
  } finally {
    await records.close?.()
  }
}

async function open(session: Session): Promise<Records & { close?(): Promise<void> }> {
  const client = new Client(session)
  let deadline: number | undefined
  while (true) {
    try {
      await client.check()
      return throughDaemon(client)
    } catch (error) {
      if (!hasCode(error, 'NO_DAEMON')) throw error
    }
    const { openHistory } = await import('../node/offline.js')
    deadline ??= Date.now() + DAEMON_LIMITS.lockTimeout
    try {
      const history = await openHistory(session.dir)
      return { ...history, task: (id) => loggedTask(history, id) }
    } catch (error) {
      if (!hasCode(error, 'STORE_LOCKED') || Date.now() > deadline) throw error
    }
    await sleep(RETRY_INTERVAL)
  }
}

async function loggedTask(history: History, id: string): Promise<TaskView> {
  const task = (await history.trace(id)).tasks.find((each) => each.id === id)
  if (task === undefined) throw new PervasiveError('NOT_FOUND', `This node's log has no task ${id}`)
  return task
}

export const taskPath = (id: string): string => `/v1/tasks/${encodeURIComponent(id)}`

export async function storedFile(client: Client, name: string): Promise<StoredFile> {
  const { cid, size, type } = await client.json<ValueOf<typeof FILE>>({
    path: `/v1/files/${encodeURIComponent(name)}`
  })
  return new StoredFile(cid, size, type, () => client.chunks({ path: `/v1/files/${cid}/data` }))
}

function throughDaemon(client: Client): Records {
  const tracePath = (id: string): string => `/v1/traces/${encodeURIComponent(id)}`
  return {
    receipts: (filter) => client.json({ path: '/v1/receipts', query: { ...filter } }),
    tasks: (filter) => client.json({ path: '/v1/tasks', query: { ...filter } }),
    task: (id) => client.json({ path: taskPath(id) }),
    usage: async (filter) =>
      (await client.json<{ usage: Usage[] }>({ path: '/v1/usage', query: { ...filter } })).usage,
    get: (file) => storedFile(client, file),
    trace: (id) => client.json({ path: tracePath(id) }),
    exportTrace: (id, options) => client.bytes({ path: `${tracePath(id)}/export`, query: { ...options } }),
    log: {
      list: (filter) => client.lines({ path: '/v1/log', query: { ...filter } }),
      checkpoint: async () => (await client.bytes({ path: '/v1/log/checkpoint' })).toString(),
      verify: (options = {}) => client.json({ path: '/v1/log/verify', body: options }),
      export: () => client.chunks({ path: '/v1/log/export' })
    }
  }
}
