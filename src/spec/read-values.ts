import { parseCid } from '../objects/block.js'
import { codePoints } from '../objects/data-model.js'
import type { Price, Slo } from '../objects/generated/types.js'
import { SPEC_LIMITS } from '../objects/limits.js'
import { toPrice } from '../objects/price.js'
import { hasShape } from '../objects/shape.js'
import { readDuration } from '../policy/duration.js'
import { Mistake, quoted } from '../text/mistake.js'
import { type Entry, placed } from '../text/yaml-entry.js'

// The small values of a spec file. Each reader throws a Mistake.

/** A key with no value counts as left out. A price does not, or it would be free by a slip. */
export function given<Key extends string>(fields: Partial<Record<Key, Entry>>): Partial<Record<Key, Entry>> {
  for (const key in fields) if (fields[key]?.isEmpty === true && key !== 'price') delete fields[key]
  return fields
}

/** A name, a label or a tag. `at` is where it stands. */
function checkedLabel(text: string, what: string, at: number): string {
  if (/^[“”‘’„]/.test(text)) throw new Mistake(at, 'This is a curly quote. Use straight quotes.')
  if (hasShape('Label', text) && text === text.trim() && text.isWellFormed() && text !== '__proto__')
    return text
  throw new Mistake(at, `${what} must be one line of 1 to 200 characters, with no space at either end.`)
}

export function label(entry: Entry, what: string): string {
  return checkedLabel(entry.text(what), what, entry.offset)
}

/** A CID or a label, without the `cid:` that may stand before either. */
export function reference(entry: Entry, what: string): string {
  if (entry.kind === 'map') throw entry.mistake(`${what} is a CID or a label. Put no space after "cid:".`)
  const text = checkedLabel(entry.text(what).replace(/^cid:/, ''), what, entry.offset)
  return parseCid(text)?.toString() ?? text
}

/** A name that becomes a label on a node. */
export function checkedName(text: string, what: string, at: number): string {
  if (parseCid(text) === undefined && !text.startsWith('cid:')) return checkedLabel(text, what, at)
  throw new Mistake(at, `${what} cannot be a CID, or start with "cid:".`)
}

export function version(entry: Entry | undefined, usual: string): string {
  const text = entry?.text('version') ?? usual
  if (entry === undefined || hasShape('Version', text)) return text
  throw entry.mistake(`version must have three numbers, such as 1.2.0, not ${quoted(text)}.`)
}

export function prose(entry: Entry | undefined): string {
  const text = entry?.text('description') ?? ''
  if (entry === undefined || codePoints(text) <= SPEC_LIMITS.prose) return text
  throw entry.mistake(`description has more than ${SPEC_LIMITS.prose} characters. Shorten it.`)
}

export function flag(entry: Entry | undefined, what: string): boolean {
  const value = entry?.data() ?? false
  if (entry === undefined || typeof value === 'boolean') return value === true
  throw entry.mistake(`${what} must be true or false.`)
}

/** A single value stands for a list of one. */
export function listed(entry: Entry | undefined, what: string, most: number): Entry[] {
  const items = entry === undefined ? [] : entry.kind === 'list' ? entry.items(what) : [entry]
  const extra = items[most]
  if (extra !== undefined) throw extra.mistake(`${what} has more than ${most} entries. Remove some.`)
  return items
}

export function sortedSet(texts: string[]): string[] {
  return [...new Set(texts)].sort()
}

export function price(entry: Entry): Price {
  const { amount = entry, unit } = entry.kind === 'map' ? entry.fields('price', ['amount', 'unit']) : {}
  if (amount.kind === 'map') throw entry.mistake('price needs an amount.')
  // The digits as typed are exact, where a float may not be.
  const [, digits = '', written = unit?.text('unit')] =
    /^(\S*)(?:\s+(.+))?$/s.exec(amount.text('price')) ?? []
  const exponent = /e/i.test(digits) ? amount.data() : undefined
  return placed(amount, () =>
    toPrice({ amount: typeof exponent === 'number' ? exponent : digits, unit: written })
  )
}

export function slo(entry: Entry): Slo | undefined {
  const fields = given(entry.fields('slo', ['latency', 'availability']))
  if (Object.keys(fields).length === 0) return undefined
  return {
    ...(fields.latency && { latency: latency(fields.latency) }),
    ...(fields.availability && { availability: availability(fields.availability) })
  }
}

function latency(entry: Entry): number {
  const value = entry.data()
  if (typeof value === 'string') return placed(entry, () => readDuration(value))
  if (hasShape('Count', value)) return value
  throw entry.mistake('latency is a whole number of milliseconds, or a duration such as 2s.')
}

function availability(entry: Entry): number {
  const value = entry.data()
  if (typeof value === 'number' && value >= 0 && value <= 1) return value
  throw entry.mistake('availability is a number from 0 to 1, such as 0.999.')
}
