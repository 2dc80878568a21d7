import { Fault, isList, isMap, type Value } from './values.js'

/** Putting marks in order takes quadratic time, and no language needs more than 30 (UAX #15, section 13). */
const PILE_OF_MARKS = /\p{M}{31}/u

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
  for (const [key, member] of Object.entries(value)) {
    if (member === undefined) continue
    const name = composedText(key)
    if (name in fields) throw new Fault('two keys differ only in how their accents are written')
    fields[name] = composed(member)
    isChanged ||= name !== key || fields[name] !== member
  }
  return isChanged ? fields : value
}

function composedText(text: string): string {
  if (PILE_OF_MARKS.test(text)) throw new Fault('a text has more than 30 combining marks in a row')
  return text.normalize()
}
