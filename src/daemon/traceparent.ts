import { isRecord } from '../objects/data-model.js'
import type { Shape } from './shape.js'

/** W3C Trace Context, section 3.2: version, trace id, parent id and flags. A later version may add fields. */
const TRACEPARENT = /^(?!ff)([\da-f]{2})-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(-[^,]*)?$/

/** The trace id of a `traceparent` header. One that is invalid, or repeated, is ignored. */
export function traceIn(header: string | undefined): string | undefined {
  const [, version, trace, more] = TRACEPARENT.exec(header ?? '') ?? []
  return version === '00' && more !== undefined ? undefined : trace
}

export const takesTrace = (shape: Shape | undefined): boolean => shape?.properties?.trace !== undefined

/** Fills in the `trace` of a request that takes one and has none. */
export function joined<Value>(shape: Shape | undefined, value: Value, trace: string | undefined): Value {
  return trace !== undefined && takesTrace(shape) && isRecord(value) ? { trace, ...value } : value
}
