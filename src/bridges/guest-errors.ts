import { PervasiveError } from '../objects/errors.js'

/** What a guest is told in place of any other error. */
export const UNDISCLOSED = "The node failed. Its operator's log says why."

/** The store's messages name paths on this machine, and a bug's may say anything. */
export function isForGuests(error: unknown): error is PervasiveError {
  return error instanceof PervasiveError && error.code !== 'INTERNAL' && !error.code.startsWith('STORE_')
}

/** `Retry-After`, where the wait is known. */
export function retryHeaders({ retryAfter }: PervasiveError): Record<string, string> {
  return retryAfter === undefined ? {} : { 'Retry-After': String(Math.ceil(retryAfter / 1000)) }
}
