import { isRecord } from '../objects/data-model.js'
import type { Shape } from './shape.js'

/** W3C Trace Context, section 3.2: version, trace id, parent id and flags. A later version may add fields. */
const TRACEPARENT = /^(?!ff)([\da-f]{2})-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-[\da-f]{2}(-[^,]*)?$/

interface Caller {
  trace: string
  callerSpan: string
}

/** What a `traceparent` header says. One that is invalid, or repeated, is ignored. */
export function callerIn(header: string | undefined): Caller | undefined {
  const [, version, trace, callerSpan, more] = TRACEPARENT.exec(header ?? '') ?? []
  if (trace === undefined || callerSpan === undefined) return undefined
  return version === '00' && more !== undefined ? undefined : { trace, callerSpan }
}

export const takesTrace = (shape: Shape | undefined): boolean => shape?.properties?.trace !== undefined

/** Puts a request that takes a `trace` under the caller's span, unless it names another trace. */
export function joined<Value>(shape: Shape | undefined, value: Value, caller: Caller | undefined): Value {
  if (caller === undefined || !takesTrace(shape) || !isRecord(value)) return value
  return (value.trace ?? caller.trace) === caller.trace ? { ...value, ...caller } : value
}
