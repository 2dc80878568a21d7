import { A2AError, RequestMalformedError, UnsupportedOperationError } from '@a2a-js/sdk/errors'
import { type Logger, PervasiveError } from '../../node/index.js'
import { hasCode, messageOf } from '../../objects/errors.js'

/** The message of any other error may name paths on this machine. */
function isForClients(error: unknown): error is PervasiveError {
  return error instanceof PervasiveError && error.code !== 'INTERNAL' && !error.code.startsWith('STORE_')
}

export function clientText(error: unknown): string {
  return isForClients(error) ? error.message : "The node failed. Its operator's log says why."
}

/** The nearest of A2A's errors, with the node's code before the message. */
export function clientError(error: unknown, logger: Logger): A2AError {
  if (error instanceof A2AError) return error
  if (!isForClients(error)) {
    logger.error({ error: messageOf(error) }, 'An A2A request failed')
    return new A2AError(clientText(error))
  }
  const options = { message: `${error.code}: ${error.message}`, metadata: { code: error.code } }
  if (hasCode(error, 'INVALID_INPUT', 'INVALID_ARGUMENT', 'TOO_LARGE', 'TOO_DEEP', 'CONFLICT'))
    return new RequestMalformedError(options)
  return hasCode(error, 'NO_PROVIDER', 'NOT_ALLOWED', 'POLICY_DENIED')
    ? new UnsupportedOperationError(options)
    : new A2AError(options)
}
