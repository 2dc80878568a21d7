import { invalidArgument } from '../objects/arguments.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { fromBytes, toBytes, Unfit } from '../objects/values.js'

// Events, state and extension messages carry their value as JSON text, inside the signed bytes.

export function jsonText(value: unknown): string {
  try {
    const bytes = toBytes(value, 'json')
    if (bytes.length > LIMITS.observedBytes) {
      throw new PervasiveError(
        'TOO_LARGE',
        `The value has ${bytes.length} bytes as JSON; the limit is ${LIMITS.observedBytes}`
      )
    }
    fromBytes(bytes, 'json')
    return new TextDecoder().decode(bytes)
  } catch (error) {
    throw error instanceof Unfit ? invalidArgument(`The value ${error.message}`) : error
  }
}

/** `type` is that of the envelope, for the error. */
export function valueIn(text: string, type: string): unknown {
  try {
    return fromBytes(toBytes(text, 'text'), 'json')
  } catch (cause) {
    throw new PervasiveError('MALFORMED', `${type}.body.value is not JSON within the limits`, { cause })
  }
}
