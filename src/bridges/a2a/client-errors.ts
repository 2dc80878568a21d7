import { A2AError, RequestMalformedError, UnsupportedOperationError } from '@a2a-js/sdk/errors'
import type { Logger } from '../../node/index.js'
import { hasCode, messageOf } from '../../objects/errors.js'
import { isForGuests, UNDISCLOSED } from '../guest-errors.js'

export function clientText(error: unknown): string {
  return isForGuests(error) ? error.message : UNDISCLOSED
}

/** The nearest of A2A's errors, with the node's code before the message. */
export function clientError(error: unknown, logger: Logger): A2AError {
  if (error instanceof A2AError) return error
  if (!isForGuests(error)) {
    logger.error({ error: messageOf(error) }, 'An A2A request failed')
    return new A2AError(UNDISCLOSED)
  }
  const options = { message: `${error.code}: ${error.message}`, metadata: { code: error.code } }
  if (hasCode(error, 'INVALID_INPUT', 'INVALID_ARGUMENT', 'TOO_LARGE', 'TOO_DEEP', 'CONFLICT'))
    return new RequestMalformedError(options)
  return hasCode(error, 'NO_PROVIDER', 'NOT_ALLOWED', 'POLICY_DENIED')
    ? new UnsupportedOperationError(options)
    : new A2AError(options)
}
