import { knownCode, messageOf, PervasiveError } from '../objects/errors.js'
import type { Receipt } from '../objects/receipt.js'

/** A failure, as the HTTP API sends it and as `--json` prints it. */
export interface ErrorBody {
  error: { code: string; message: string; receipt?: Receipt; task?: string; retryAfter?: number }
}

export function asPervasiveError(cause: unknown): PervasiveError {
  return cause instanceof PervasiveError ? cause : new PervasiveError('INTERNAL', messageOf(cause), { cause })
}

export function toErrorBody(cause: unknown): ErrorBody {
  const { code, message, receipt, task, retryAfter } = asPervasiveError(cause)
  return { error: { code, message, receipt, task, retryAfter } }
}

export function fromErrorBody({ error: { code, message, ...details } }: ErrorBody): PervasiveError {
  return new PervasiveError(knownCode(code, 'INTERNAL'), message, details)
}
