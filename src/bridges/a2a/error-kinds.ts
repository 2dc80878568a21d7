import { A2A_ERROR_CODE } from '@a2a-js/sdk/errors'
import type { ErrorCode } from '../../objects/errors.js'

/** How A2A says that something failed (A2A 3.3.2 and 5.4). */
export interface ErrorKind {
  http: number
  /** A name of `google.rpc.Code`. */
  status: string
  rpc: number
  /** Only where it is one of A2A's own errors, or the SDK's client knows it. */
  reason?: string
}

const { INVALID_PARAMS, INTERNAL_ERROR, TASK_NOT_FOUND, UNSUPPORTED_OPERATION, INVALID_AGENT_RESPONSE } =
  A2A_ERROR_CODE
/** A2A leaves these to a "custom error", and this is the one code for servers that it has not taken. */
const SERVER_ERROR = -32000

const invalid = { http: 400, status: 'INVALID_ARGUMENT', rpc: INVALID_PARAMS, reason: 'INVALID_PARAMS' }
const denied = { http: 403, status: 'PERMISSION_DENIED', rpc: SERVER_ERROR }
const missing = { http: 404, status: 'NOT_FOUND', rpc: TASK_NOT_FOUND, reason: 'TASK_NOT_FOUND' }
const conflicting = { http: 409, status: 'ABORTED', rpc: SERVER_ERROR }
const internal = { http: 500, status: 'INTERNAL', rpc: INTERNAL_ERROR }
const badAnswer = { ...internal, rpc: INVALID_AGENT_RESPONSE, reason: 'INVALID_AGENT_RESPONSE' }
const unavailable = { http: 503, status: 'UNAVAILABLE', rpc: INTERNAL_ERROR }

export const ERROR_KINDS: Record<ErrorCode, ErrorKind> = {
  INVALID_ARGUMENT: invalid,
  INVALID_INPUT: invalid,
  TOO_DEEP: invalid,
  UNSUPPORTED: {
    http: 400,
    status: 'FAILED_PRECONDITION',
    rpc: UNSUPPORTED_OPERATION,
    reason: 'UNSUPPORTED_OPERATION'
  },
  UNAUTHORIZED: { http: 401, status: 'UNAUTHENTICATED', rpc: SERVER_ERROR },
  NOT_ALLOWED: denied,
  POLICY_DENIED: denied,
  NOT_FOUND: missing,
  ERASED: missing,
  CONFLICT: conflicting,
  CANCELLED: conflicting,
  INPUT_REQUIRED: conflicting,
  TOO_LARGE: { ...invalid, http: 413 },
  OVERLOADED: { http: 429, status: 'RESOURCE_EXHAUSTED', rpc: INTERNAL_ERROR },

  // What a provider sent. The client's own bytes never get these codes.
  INVALID_OUTPUT: badAnswer,
  INVALID_SCHEMA: badAnswer,
  MALFORMED: badAnswer,
  BAD_SIGNATURE: badAnswer,
  WRONG_OVERLAY: badAnswer,
  WRONG_PARTY: badAnswer,
  EXPIRED: badAnswer,
  CLOCK_SKEW: badAnswer,
  REPLAYED: badAnswer,
  INVALID_EVIDENCE: badAnswer,

  TASK_FAILED: internal,
  OUTCOME_UNKNOWN: internal,
  NO_QUORUM: internal,
  ADDRESS_IN_USE: internal,
  STORE_LOCKED: internal,
  STORE_VERSION: internal,
  STORE_DAMAGED: internal,
  STORE_FAILED: internal,
  INTERNAL: internal,

  // The skill exists, or the request would have been invalid, and a later try may find a provider.
  NO_PROVIDER: unavailable,
  OFFER_INVALID: unavailable,
  UNREACHABLE: unavailable,
  CONNECTION_LOST: unavailable,
  NOT_A_MEMBER: unavailable,
  NO_DAEMON: unavailable,
  STOPPED: unavailable,
  TIMEOUT: { http: 504, status: 'DEADLINE_EXCEEDED', rpc: INTERNAL_ERROR }
}
