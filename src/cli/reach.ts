import { setTimeout as sleep } from 'node:timers/promises'
import { hasCode, PervasiveError } from '../objects/errors.js'
import { DAEMON_LIMITS } from '../objects/limits.js'
import { Client } from './client.js'
import type { Session } from './command.js'

// A folder has one owner at a time: its daemon, or a command that has opened it.

/** The two ways to the same thing in a folder. */
export interface Ways<Subject> {
  running(client: Client): Subject | Promise<Subject>
  stopped(dir: string): Promise<Subject>
}

/** Goes through the folder's daemon where one runs, and otherwise to the folder itself. */
export async function reach<Subject>(session: Session, ways: Ways<Subject>): Promise<Subject> {
  const client = new Client(session)
  let deadline: number | undefined
  while (true) {
    try {
      await client.check()
      return await ways.running(client)
    } catch (error) {
      if (!hasCode(error, 'NO_DAEMON')) throw error
    }
    try {
      return await ways.stopped(session.dir)
    } catch (error) {
      deadline ??= Date.now() + DAEMON_LIMITS.lockTimeout
      if (!hasCode(error, 'STORE_LOCKED') || Date.now() > deadline) throw error
    }
    await sleep(DAEMON_LIMITS.lockRetry)
  }
}

/** For what can be done only to a folder whose daemon is not running. */
export function whileStopped<Result>(
  session: Session,
  change: (dir: string) => Promise<Result>
): Promise<Result> {
  return reach(session, {
    running() {
      const message = `A daemon is running in ${session.dir}. Stop it first: ${session.suggest('stop')}`
      throw new PervasiveError('STORE_LOCKED', message)
    },
    stopped: change
  })
}

/** As `reach`, for something that holds the folder's lock until it is closed. */
export async function using<Subject extends { close?(): Promise<void> }, Result>(
  session: Session,
  ways: Ways<Subject>,
  use: (subject: Subject) => Promise<Result>
): Promise<Result> {
  const subject = await reach(session, ways)
  try {
    return await use(subject)
  } finally {
    await subject.close?.()
  }
}
