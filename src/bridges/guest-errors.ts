import { PervasiveError } from '../objects/errors.js'

/** What a guest is told in place of any other error. */
export const UNDISCLOSED = "The node failed. Its operator's log says why."

/** The store's messages name paths on this machine, and a bug's may say anything. */
export function isForGuests(error: unknown): error is PervasiveError {
  return error instanceof PervasiveError && error.code !== 'INTERNAL' && !error.code.startsWith('STORE_')
}
