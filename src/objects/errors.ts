import type { Receipt } from './receipt.js'

/** Every code that this version raises. docs/errors.md says what each means and what to do. */
export const ERROR_CODES = [
  // The caller's own arguments and state
  'INVALID_ARGUMENT',
  'NOT_FOUND',
  'CONFLICT',
  'ERASED',
  'STOPPED',
  // Calls
  'NO_PROVIDER',
  'INVALID_INPUT',
  'INVALID_OUTPUT',
  'INVALID_SCHEMA',
  'POLICY_DENIED',
  'NOT_ALLOWED',
  'OFFER_INVALID',
  'OVERLOADED',
  'TASK_FAILED',
  'OUTCOME_UNKNOWN',
  'INPUT_REQUIRED',
  'NO_QUORUM',
  'TIMEOUT',
  'CANCELLED',
  // Bytes from a peer or a file
  'MALFORMED',
  'TOO_LARGE',
  'TOO_DEEP',
  'UNSUPPORTED',
  'BAD_SIGNATURE',
  'WRONG_OVERLAY',
  'WRONG_PARTY',
  'EXPIRED',
  'CLOCK_SKEW',
  'REPLAYED',
  'INVALID_EVIDENCE',
  // The network
  'UNREACHABLE',
  'CONNECTION_LOST',
  'ADDRESS_IN_USE',
  'NOT_A_MEMBER',
  // The data folder
  'STORE_LOCKED',
  'STORE_VERSION',
  'STORE_DAMAGED',
  'STORE_FAILED',
  // The daemon
  'NO_DAEMON',
  'UNAUTHORIZED',
  'INTERNAL'
] as const

export type ErrorCode = (typeof ERROR_CODES)[number]

export interface ErrorDetails {
  cause?: unknown
  receipt?: Receipt
  task?: string
  retryAfter?: number
}

/** The one error class. Match on `code`; the message is for people and may change. */
export class PervasiveError extends Error {
  override readonly name = 'PervasiveError'
  readonly code: ErrorCode
  /** The receipt of the task that failed, where there is one. */
  declare readonly receipt?: Receipt
  /** The id of the task, where one was started. */
  declare readonly task?: string
  /** With `OVERLOADED`: the milliseconds after which to try again. */
  declare readonly retryAfter?: number

  constructor(code: ErrorCode, message: string, { cause, receipt, task, retryAfter }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause })
    this.code = code
    if (receipt !== undefined) this.receipt = receipt
    if (task !== undefined) this.task = task
    if (retryAfter !== undefined) this.retryAfter = retryAfter
  }
}

/** A peer may be newer than we are, so a code that we do not know becomes `fallback`. */
export function knownCode(code: string, fallback: ErrorCode): ErrorCode {
  return ERROR_CODES.find((known) => known === code) ?? fallback
}

export function hasCode<Code extends ErrorCode>(
  error: unknown,
  ...codes: Code[]
): error is PervasiveError & { code: Code } {
  return error instanceof PervasiveError && codes.some((code) => code === error.code)
}

/** Anything can be thrown, even a value that cannot be made a string. This never throws. */
export function messageOf(error: unknown): string {
  try {
    return String(typeof error === 'object' && error !== null && 'message' in error ? error.message : error)
  } catch {
    return 'An error with no message'
  }
}

/** The `code` of an error from Node or a library, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

export function invalidEvidence(message: string): PervasiveError {
  return new PervasiveError('INVALID_EVIDENCE', message)
}
