import { toLegacyHTTPError } from '@a2a-js/sdk/compat/v0_3/server'
import {
  A2A_ERROR_DOMAIN,
  A2AError,
  ERROR_INFO_TYPE,
  restStatusFor,
  toJsonRpcError,
  toRestErrorBody
} from '@a2a-js/sdk/errors'
import type { Logger } from '../../node/index.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { PACKAGE } from '../../system/package.js'
import { isForGuests, retryHeaders, UNDISCLOSED } from '../guest-errors.js'
import { ERROR_KINDS } from './error-kinds.js'

const RETRY_INFO_TYPE = 'type.googleapis.com/google.rpc.RetryInfo'

/** A failure, in each form that a client may get. */
export interface ErrorForms {
  /** For HTTP+JSON. */
  status: number
  headers: Record<string, string>
  rest: unknown
  rpc: unknown
  /** In 0.3 both bindings have the same. */
  legacy: unknown
}

export function clientText(error: unknown): string {
  return isForGuests(error) ? error.message : UNDISCLOSED
}

/** Tells the operator what the client will not be told. */
export function noteFault(error: unknown, logger: Logger): void {
  if (!(error instanceof A2AError) && !isForGuests(error))
    logger.error({ error: messageOf(error) }, 'An A2A request failed')
}

export function formsOfError(error: unknown): ErrorForms {
  if (!(error instanceof A2AError))
    return formsOfOwn(isForGuests(error) ? error : new PervasiveError('INTERNAL', UNDISCLOSED))
  const status = restStatusFor(error)
  const rest = toRestErrorBody(error, status)
  return { status, headers: {}, rest, rpc: toJsonRpcError(error), legacy: toLegacyHTTPError(error) }
}

/** The SDK has no error for an overload, a denial or a time-out, and would make each a 500. */
function formsOfOwn(error: PervasiveError): ErrorForms {
  const { code, retryAfter } = error
  const { http, status, rpc, reason } = ERROR_KINDS[code]
  const message = `${code}: ${error.message}`
  const origin = reason ? { reason, domain: A2A_ERROR_DOMAIN } : { reason: code, domain: PACKAGE.name }
  const details = [
    { '@type': ERROR_INFO_TYPE, ...origin, metadata: { code } },
    ...(retryAfter === undefined
      ? []
      : [{ '@type': RETRY_INFO_TYPE, retryDelay: `${Math.ceil(retryAfter) / 1000}s` }])
  ]
  return {
    status: http,
    headers: retryHeaders(error),
    rest: { error: { code: http, status, message, details } },
    rpc: { code: rpc, message, data: details },
    legacy: { code: rpc, message, data: { code, retryAfter } }
  }
}
