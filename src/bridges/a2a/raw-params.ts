import { A2AError, RequestMalformedError } from '@a2a-js/sdk/errors'
import { isRecord } from '../../objects/data-model.js'
import { faultOfPart, isText } from './raw-parts.js'

// What must be done to a request's JSON before the SDK reads it.

const IDS = ['messageId', 'contextId', 'taskId', 'message_id', 'context_id', 'task_id']

export const UNREADABLE = 'A field of the request is missing, or has the wrong type'

/** Takes a message of 1.0, or of 0.3 in JSON-RPC. */
export function checkMessage(message: unknown): void {
  if (!isRecord(message)) return
  const id = IDS.find((name) => !isText(message[name]))
  if (id !== undefined) throw new RequestMalformedError(`${id} must be a string`)
  for (const part of Array.isArray(message.parts) ? message.parts : []) {
    const fault = faultOfPart(part)
    if (fault !== undefined) throw new RequestMalformedError(fault)
  }
}

/** For 0.3 in JSON-RPC. The SDK keeps only a push notification's first scheme too, but prints the others. */
export function keepFirstScheme(params: Record<string, unknown>): void {
  for (const holder of [params, params.configuration]) {
    const push = isRecord(holder) ? holder.pushNotificationConfig : undefined
    const authentication = isRecord(push) ? push.authentication : undefined
    if (isRecord(authentication)) authentication.schemes = [authentication.schemes ?? []].flat().slice(0, 1)
  }
}

/** What the SDK cannot read is the client's fault, though it throws a `TypeError`. */
export function reading<Request>(read: () => Request): Request {
  try {
    return read()
  } catch (error) {
    throw error instanceof A2AError ? error : new RequestMalformedError(UNREADABLE)
  }
}
