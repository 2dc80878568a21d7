import { setTimeout as sleep } from 'node:timers/promises'
import { DAEMON_LIMITS } from '../daemon/limits.js'
import { hasCode } from '../objects/errors.js'
import type { History } from '../store/views.js'
import { Client } from './client.js'
import type { Session } from './command.js'

/** What the commands read of a store. */
export type Records = Pick<History, 'receipts' | 'trace' | 'exportTrace' | 'log'>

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
      return await openHistory(session.dir)
    } catch (error) {
      if (!hasCode(error, 'STORE_LOCKED') || Date.now() > deadline) throw error
    }
    await sleep(RETRY_INTERVAL)
  }
}

function throughDaemon(client: Client): Records {
  const tracePath = (id: string): string => `/v1/traces/${encodeURIComponent(id)}`
  return {
    receipts: (filter) => client.json({ path: '/v1/receipts', query: { ...filter } }),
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
