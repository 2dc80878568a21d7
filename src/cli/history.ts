import { type OtlpTraces, toOtlp } from '../daemon/otlp.js'
import type { FILE } from '../daemon/response-shapes.js'
import type { ValueOf } from '../daemon/shape.js'
import type { Fork } from '../evidence/fork.js'
import { StoredFile } from '../objects/content.js'
import { PervasiveError } from '../objects/errors.js'
import type { BackingUp, Erasing, History, ReceiptFilter, TraceView, Usage } from '../store/views.js'
import type { Client } from './client.js'
import type { Session } from './command.js'
import type { TaskView } from './descriptions.js'
import { using } from './reach.js'

/** What the commands do with a store. */
export interface Records extends Omit<History, 'tasks' | 'traces' | 'payloads'>, Erasing, BackingUp {
  tasks(filter: ReceiptFilter): Promise<{ tasks: TaskView[]; next?: string }>
  task(id: string): Promise<TaskView>
  otlp(id: string): Promise<OtlpTraces>
  get(file: string): Promise<StoredFile>
  forks(): Promise<Fork[]>
  close?(): Promise<void>
}

/** Reads through the folder's daemon where one runs, and otherwise from the store itself. */
export function withRecords<Result>(
  session: Session,
  read: (records: Records) => Promise<Result>
): Promise<Result> {
  return using(session, { running: throughDaemon, stopped: fromStore }, read)
}

async function fromStore(dir: string): Promise<Records> {
  const { openHistory } = await import('../node/offline.js')
  const history = await openHistory(dir)
  return {
    ...history,
    task: async (id) => taskIn(await history.trace(id), id),
    otlp: async (id) => toOtlp(await history.spannedTrace(id)),
    forks: () => history.witnesses.forks()
  }
}

function taskIn({ tasks }: TraceView, id: string): TaskView {
  const task = tasks.find((each) => each.id === id)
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
    otlp: (id) => client.json({ path: `${tracePath(id)}/otlp` }),
    exportTrace: (id, options) => client.bytes({ path: `${tracePath(id)}/export`, query: { ...options } }),
    erase: (id) => client.json({ path: '/v1/erase', body: { id } }),
    backup: (options) => client.chunks({ path: '/v1/backup', body: options }),
    forks: async () => (await client.json<{ forks: Fork[] }>({ path: '/v1/log/forks' })).forks,
    log: {
      list: (filter) => client.lines({ path: '/v1/log', query: { ...filter } }),
      page: (filter) => client.json({ path: '/v1/log/entries', query: { ...filter } }),
      follow: ({ from, type, wait }) => client.lines({ path: '/v1/log/follow', query: { from, type, wait } }),
      checkpoint: async () => (await client.bytes({ path: '/v1/log/checkpoint' })).toString(),
      verify: (options = {}) => client.json({ path: '/v1/log/verify', body: options }),
      export: (options) => client.chunks({ path: '/v1/log/export', query: { ...options } })
    }
  }
}
