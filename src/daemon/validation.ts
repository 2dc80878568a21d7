import type { Ajv2020, ErrorObject, Options } from 'ajv/dist/2020.js'
import { createRequire } from 'node:module'
import { suggestion } from '../text/suggestion.js'
import type { Shape } from './shape.js'

/** `path` leads to the value at fault. */
type Refuse = (fault: string, path: string[]) => Error

let exact: Ajv2020 | undefined
let coercing: Ajv2020 | undefined

/** Ajv is loaded at the first check, since it is 70 files that a daemon does not need in order to start. */
function newAjv(options: Options): Ajv2020 {
  const library: typeof import('ajv/dist/2020.js') = createRequire(import.meta.url)('ajv/dist/2020.js')
  return new library.Ajv2020({ verbose: true, meta: false, validateSchema: false, ...options })
}

/** Returns `value` as the shape's type, or throws what `refuse` makes of the first fault. */
export function checked<Value>(shape: Shape<Value>, value: unknown, refuse: Refuse): Value {
  return check((exact ??= newAjv({})), shape, value, refuse)
}

/** As `checked`, for the parts of a URL, where numbers and flags come as text. */
export function coerced<Value>(shape: Shape<Value>, value: Record<string, string>, refuse: Refuse): Value {
  return check((coercing ??= newAjv({ coerceTypes: true })), shape, value, refuse)
}

function check<Value>(ajv: Ajv2020, shape: Shape<Value>, value: unknown, refuse: Refuse): Value {
  // Ajv keeps what it compiled, by the identity of the schema.
  const validate = ajv.compile<Value>(shape)
  if (validate(value)) return value
  // Of the faults in several alternatives, the most specific is the likeliest to be meant.
  const weight = ({ instancePath, keyword }: ErrorObject): number =>
    2 * instancePath.split('/').length + (keyword === 'type' || keyword === 'anyOf' ? 0 : 1)
  const [fault] = (validate.errors ?? []).toSorted((one, other) => weight(other) - weight(one))
  const path = fault?.instancePath.split('/').slice(1) ?? []
  if (fault?.keyword === 'additionalProperties') {
    const field = String(fault.params.additionalProperty)
    const known = Object.keys(fault.parentSchema?.properties ?? {})
    const advice = known.length === 0 ? 'Nothing is taken here.' : suggestion(field, known)
    throw refuse(`${JSON.stringify([...path, field].join('.'))} is not known. ${advice}`, path)
  }
  const rule =
    fault?.keyword === 'enum' ? `must be one of ${fault.params.allowedValues.join(', ')}` : fault?.message
  throw refuse(`${path.join('.') || 'it'} ${rule}`, path)
}
