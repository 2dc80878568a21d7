import { RULE_LIMITS } from '../../objects/limits.js'
import { COST, type Meter } from './meter.js'
import { Fault, isList, isMap, type Value } from './values.js'

/** Putting marks in order takes quadratic time, and no language needs more than 30 (UAX #15, section 13). */
const PILE_OF_MARKS = new RegExp(String.raw`(?<!\p{M})\p{M}{${RULE_LIMITS.marks + 1}}`, 'u')

export function payForComposing(meter: Meter, value: Value): void {
  meter.spend(COST.composing * (typeof value === 'string' ? 2 + value.length : 2))
  if (isList(value)) for (const item of value) payForComposing(meter, item)
  else if (isMap(value)) {
    for (const key of meter.keys(value)) {
      payForComposing(meter, key)
      payForComposing(meter, value[key] ?? null)
    }
  }
}

/** With every string and key in NFC. It is the very same value where they all are already. */
export function composed(value: Value): Value {
  if (typeof value === 'string') return composedText(value)
  if (isList(value)) {
    const items = value.map(composed)
    return items.every((item, at) => item === value[at]) ? value : items
  }
  if (!isMap(value)) return value
  const fields: Record<string, Value> = Object.create(null)
  let isChanged = false
  for (const key of Object.keys(value)) {
    const member = value[key]
    if (member === undefined) continue
    const name = composedText(key)
    if (name in fields) throw new Fault('two keys differ only in how their accents are written')
    fields[name] = composed(member)
    isChanged ||= name !== key || fields[name] !== member
  }
  return isChanged ? fields : value
}

function composedText(text: string): string {
  if (PILE_OF_MARKS.test(text))
    throw new Fault(`a text has more than ${RULE_LIMITS.marks} combining marks in a row`)
  return text.normalize()
}
