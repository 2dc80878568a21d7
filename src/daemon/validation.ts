import { Ajv2020, type ErrorObject } from 'ajv/dist/2020.js'
import type { Shape } from './shape.js'

/** `field` is the name of the innermost field at fault. */
type Refuse = (fault: string, field: string | undefined) => Error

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
    const advice = suggest(field, Object.keys(fault.parentSchema?.properties ?? {}))
    throw refuse(`${JSON.stringify([...path, field].join('.'))} is not known. ${advice}`, field)
  }
  const rule =
    fault?.keyword === 'enum' ? `must be one of ${fault.params.allowedValues.join(', ')}` : fault?.message
  throw refuse(
    `${path.join('.') || 'it'} ${rule}`,
    path.findLast((step) => !/^\d+$/.test(step))
  )
}

function suggest(word: string, known: string[]): string {
  const typed = word.slice(0, 64).toLowerCase()
  const [best] = known
    .map((name) => ({ name, distance: editDistance(typed, name.toLowerCase()) }))
    .toSorted((one, other) => one.distance - other.distance)
  if (best === undefined) return 'Nothing is taken here.'
  return best.distance <= 2 ? `Did you mean "${best.name}"?` : `Known are: ${known.join(', ')}.`
}

function editDistance(one: string, other: string): number {
  let row = Array.from({ length: other.length + 1 }, (_, index) => index)
  for (const letter of one) {
    const above = row
    row = []
    for (const [at, cost] of above.entries()) {
      const replace = (above[at - 1] ?? Infinity) + (letter === other[at - 1] ? 0 : 1)
      row.push(Math.min(cost + 1, (row[at - 1] ?? Infinity) + 1, replace))
    }
  }
  return row.at(-1) ?? 0
}
