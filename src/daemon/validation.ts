import { Ajv2020, type ErrorObject } from 'ajv/dist/2020.js'
import { suggestion } from '../text/suggestion.js'
import type { Shape } from './shape.js'

/** `path` leads to the value at fault. */
type Refuse = (fault: string, path: string[]) => Error

const OPTIONS = { verbose: true, meta: false, validateSchema: false }
const exact = new Ajv2020(OPTIONS)
const coercing = new Ajv2020({ ...OPTIONS, coerceTypes: true })

/** Returns `value` as the shape's type, or throws what `refuse` makes of the first fault. */
export function checked<Value>(shape: Shape<Value>, value: unknown, refuse: Refuse): Value {
  return check(exact, shape, value, refuse)
}

/** As `checked`, for the parts of a URL, where numbers and flags come as text. */
export function coerced<Value>(shape: Shape<Value>, value: Record<string, string>, refuse: Refuse): Value {
  return check(coercing, shape, value, refuse)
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
