import { A2AError, RequestMalformedError } from '@a2a-js/sdk/errors'
import { isRecord } from '../../objects/data-model.js'
import { isBase64 } from '../base64.js'

// What must be done to a request's JSON before the SDK reads it. The SDK checks few types: it makes text of
// an object, drops what is not base64, and allocates as many bytes as `{ "length": N }` names.

const IDS = ['messageId', 'contextId', 'taskId', 'message_id', 'context_id', 'task_id']

export const UNREADABLE = 'A field of the request is missing, or has the wrong type'

/** Takes a message of 1.0, or of 0.3 in JSON-RPC. */
export function checkMessage(message: unknown): void {
  if (!isRecord(message)) return
  for (const name of IDS) checkText(message[name], name)
  for (const part of Array.isArray(message.parts) ? message.parts : []) {
    if (!isRecord(part)) throw new RequestMalformedError('Each part must be an object')
    const file = isRecord(part.file) ? part.file : {}
    checkText(part.text, "A part's text")
    checkText(part.url ?? file.uri, "A file's URL")
    if (![part.raw, file.bytes].every((bytes) => isBase64(bytes ?? '')))
      throw new RequestMalformedError("A file's bytes must be base64, with nothing before it")
  }
}

function checkText(value: unknown, what: string): void {
  if (typeof (value ?? '') !== 'string') throw new RequestMalformedError(`${what} must be a string`)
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
