import type { Price } from '../../objects/generated/types.js'
import { LANGUAGE_LIMITS } from '../../objects/limits.js'
import { toPrice } from '../../objects/price.js'
import { Mistake, quoted } from '../../text/mistake.js'
import { type Entry, placed } from '../../text/yaml-entry.js'
import { duration, label, listed, named, section, token } from './scalars.js'
import type { Constraints } from './workflow.js'

// `constraints` and `select`: what a run must keep to, and what it should prefer.

const INSTANT = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?:Z|[+-]\d\d(?::?\d\d)?)$/
const LENGTH = /^(?:(<=?|>=?|≤|≥) ?|(\d{1,9}) ?[-–] ?)?(\d{1,9}) ?(w|words?|c|chars?|characters?)$/i
const AMOUNT = /^([\d.]{1,40}) ?([A-Za-z][\w.-]{0,31})?$/
const WEIGHT = /^(?:\d{1,15}(?:\.\d*)?|\.\d+)$/

export function readConstraints(entry: Entry | undefined): Constraints {
  const { deadline, length, budget } = section(entry, 'constraints', ['deadline', 'length', 'budget'])
  return {
    ...(deadline && { deadline: readDeadline(deadline) }),
    ...(length && { length: readLength(length) }),
    ...(budget && { budget: readBudget(budget) })
  }
}

function readDeadline(entry: Entry): Constraints['deadline'] {
  const text = token(entry, 'deadline')
  if (!/^\d+[-/]\d/.test(text)) return { after: duration(entry, 'deadline') }
  const [, day] = INSTANT.exec(text) ?? []
  const at = Date.parse(
    text
      .replace(' ', 'T')
      .replace(',', '.')
      .replace(/[+-]\d\d$/, '$&:00')
  )
  // Date.parse takes 30 February for a day in March.
  if (day !== undefined && !Number.isNaN(at) && new Date(day).toISOString().startsWith(day)) return { at }
  throw entry.mistake(
    `${quoted(text)} is not a moment. Give a date, a time and a zone, such as 2030-01-31T09:00:00Z, or a duration such as PT30S.`
  )
}

function readLength(entry: Entry): Constraints['length'] {
  const text = token(entry, 'length')
  const [, sign, from, amount, letters] = LENGTH.exec(text) ?? []
  if (letters === undefined) {
    throw entry.mistake(
      `${quoted(text)} is not a length. Give words or characters, such as "<400w", ">=50w" or "100-2000c".`
    )
  }
  const unit = /^w/i.test(letters) ? 'words' : 'characters'
  const bound = Number(amount) + (sign === '<' ? -1 : sign === '>' ? 1 : 0)
  if (sign !== undefined && '>=≥'.includes(sign)) return { unit, min: bound }
  if (bound < Number(from ?? 0)) throw entry.mistake(`No output can have the length ${quoted(text)}.`)
  return { unit, ...(from !== undefined && { min: Number(from) }), max: bound }
}

function readBudget(entry: Entry): Price {
  if (entry.kind === 'map') {
    const { amount, unit } = entry.fields('budget', ['amount', 'unit'])
    if (amount === undefined) throw entry.mistake('A budget needs an amount, such as "amount: 5".')
    const price = { amount: label(amount, 'amount'), ...(unit && { unit: label(unit, 'unit') }) }
    return placed(entry, () => toPrice(price))
  }
  const text = token(entry, 'budget')
  const [, amount, unit] = AMOUNT.exec(text) ?? []
  if (amount !== undefined) return placed(entry, () => toPrice({ amount, unit }))
  throw entry.mistake(
    `${quoted(text)} is not a budget. Give a decimal with a point, and a unit unless it is credit, such as 2.5 USD.`
  )
}

interface Written {
  name: string
  weight: string | undefined
  at: number
}

/** Scaled to add up to 1. */
export function readWeights(select: Entry | undefined): Record<string, number> | undefined {
  const { optimize } = section(select, 'select', ['optimize'])
  if (optimize === undefined) return undefined
  const written = listed(optimize, 'optimize').flatMap(criteriaOf)
  const weights = new Map<string, number>()
  const isEven = written.every(({ weight }) => weight === undefined)
  for (const { name, weight = isEven ? '1' : '', at } of written) {
    if (!/^[A-Za-z]\w{0,63}$/.test(name)) {
      const advice = /^\d/.test(name) ? 'Write decimals with a point' : 'Give a name and a weight'
      throw new Mistake(at, `${quoted(name)} is not a criterion. ${advice}, as in price:0.3.`)
    }
    if (!WEIGHT.test(weight))
      throw new Mistake(at, `${name} needs a weight from 0 up, written with a point, as in ${name}:0.3.`)
    if (weights.has(name)) throw new Mistake(at, `optimize has ${quoted(name)} twice. Remove one.`)
    if (weights.set(name, Number(weight)).size > LANGUAGE_LIMITS.weights)
      throw new Mistake(at, `optimize has more than ${LANGUAGE_LIMITS.weights} criteria. Remove some.`)
  }
  if (weights.size === 0) return undefined
  const total = [...weights.values()].reduce((sum, weight) => sum + weight, 0)
  if (total === 0) throw optimize.mistake('All weights are 0. Make one of them larger.')
  return Object.fromEntries(Array.from(weights, ([name, weight]) => [name, weight / total]))
}

/** YAML reads `[price:0.3]` as text, `[price: 0.3]` as a map, and `{price:0.3}` as a key with no value. */
function criteriaOf(entry: Entry): Written[] {
  const split = (text: string, at: number): Written => {
    const [name = '', ...rest] = text.split(':')
    return { name: name.trim(), weight: rest.length === 0 ? undefined : rest.join(':').trim(), at }
  }
  if (entry.kind !== 'map') return [split(token(entry, 'A criterion'), entry.offset)]
  return named(entry, 'optimize').map(({ key, at, value }) =>
    value.isEmpty ? split(key, at) : { name: key, weight: token(value, key), at }
  )
}
