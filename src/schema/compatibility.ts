import type { Block } from '../objects/block.js'
import { isRecord } from '../objects/data-model.js'
import { hasCode } from '../objects/errors.js'
import { SCHEMA_LIMITS } from '../objects/limits.js'
import { Exhausted } from './meter.js'
import { printable } from './printable.js'
import { readSchema } from './read-schema.js'
import {
  admits,
  fieldNames,
  fieldRules,
  isClosed,
  itemRules,
  kindOfValue,
  kindsOf,
  least,
  most,
  requiredNames,
  ruleOfValue
} from './rule-facts.js'
import type { Keywords, Rule } from './rules.js'
import { at, type Case, first, type Misfit, numberMisfit, onlyKey, stringMisfit } from './scalar-fit.js'

/**
 * Undefined if every value that `given` allows is allowed by `accepted`. Otherwise the reason why that
 * could not be shown: the test is conservative, so "no" does not prove that a bad value exists.
 */
export function schemaMisfit(given: Block, accepted: Block): Misfit {
  try {
    const [from, to] = [readSchema(given), readSchema(accepted)]
    return given.cid.equals(accepted.cid) ? undefined : ruleMisfit(from, to)
  } catch (error) {
    if (hasCode(error, 'INVALID_SCHEMA')) return error.message
    throw error
  }
}

/** As `schemaMisfit`, for schemas that have been read. */
export function ruleMisfit(given: Rule, accepted: Rule): Misfit {
  try {
    const misfit = new Comparison().fits([given], accepted, '')
    return misfit && printable(misfit, 300)
  } catch (error) {
    if (error instanceof Exhausted || error instanceof RangeError)
      return 'the schemas are too intricate to compare'
    throw error
  }
}

/** Passing over a keyword of `given` only widens it, so it is safe. Every keyword of `accepted` must be shown to hold. */
class Comparison {
  #steps = 0
  readonly #ids = new Map<Rule, number>()
  /** Pairs under comparison. One that comes up again has stepped into the value, and holds by induction. */
  readonly #open = new Set<string>()

  fits(given: Rule[], accepted: Rule, path: string): Misfit {
    this.#spend(given.length)
    if (accepted === true || given.some((rule) => this.#same(rule, accepted, new Map()))) return undefined
    const all = this.#flatten(given)
    if (all === undefined) return undefined
    const pair = [accepted, ...all].map((rule) => this.#id(rule)).join()
    if (this.#open.has(pair)) return undefined
    this.#open.add(pair)
    const misfit = first(this.#cases(all, [], path), (each) => this.#holds(each, accepted))
    this.#open.delete(pair)
    return misfit
  }

  /** With `$ref` and `allOf` spelt out. Undefined if no value satisfies them. */
  #flatten(rules: Rule[]): Keywords[] | undefined {
    const all = new Set(rules)
    for (const rule of all) {
      if (typeof rule === 'boolean') continue
      this.#spend(sizeOf(rule))
      for (const inner of [rule.ref ?? true, ...(rule.allOf ?? [])]) all.add(inner)
    }
    return all.has(false) ? undefined : [...all].filter((rule) => typeof rule !== 'boolean')
  }

  /** Splits by alternative, then by allowed value or by kind. Together the cases cover every value. */
  *#cases(all: Keywords[], chosen: Rule[][], path: string): Generator<Case> {
    const union = all
      .flatMap(({ anyOf, oneOf }) => [anyOf, oneOf])
      .find((list) => list && !chosen.includes(list))
    if (union !== undefined) {
      for (const branch of union) {
        const narrowed = this.#flatten([...all, branch])
        if (narrowed !== undefined) yield* this.#cases(narrowed, [...chosen, union], path)
      }
      return
    }
    const values = all.find((rule) => rule.enum !== undefined)?.enum
    for (const kind of kindsOf(all)) {
      const listed =
        values?.values() ?? (kind === 'null' ? [null] : kind === 'boolean' ? [true, false] : undefined)
      if (listed === undefined) yield { all, kind, path }
      for (const value of listed ?? []) {
        if (kindOfValue(value) !== kind) continue
        const only = ruleOfValue(value)
        const [key = ''] = only.enum?.keys() ?? []
        this.#spend(all.length + key.length)
        if (all.every((rule) => rule.enum?.has(key) ?? true)) yield { all: [only, ...all], kind, path }
      }
    }
  }

  #holds(given: Case, accepted: Rule): Misfit {
    if (typeof accepted === 'boolean') return accepted ? undefined : at(given, 'is not allowed')
    this.#spend(given.all.length + sizeOf(accepted) - (accepted.enum?.size ?? 0))
    if (given.all.some((rule) => this.#same(rule, accepted, new Map()))) return undefined
    if (!admits(accepted, given.kind)) {
      return at(given, `may be ${given.kind}, but must be ${accepted.type?.join(' or ')}`)
    }
    if (accepted.enum !== undefined && !accepted.enum.has(onlyKey(given) ?? '')) {
      return at(
        given,
        `may be ${onlyKey(given) ?? `any ${given.kind}`}, which is not among the allowed values`
      )
    }
    return this.#ofKind(given, accepted) ?? this.#combined(given, accepted)
  }

  #combined(given: Case, accepted: Keywords): Misfit {
    const { ref, allOf = [], anyOf, oneOf, not } = accepted
    const branches = accepted.if === undefined ? [] : [accepted.then, accepted.else]
    const misfit = first([ref, ...allOf, ...branches], (rule) => this.#holds(given, rule ?? true))
    if (misfit !== undefined) return misfit
    if (not !== undefined && !this.#apart(given, not, true))
      return at(given, 'may be something that `not` excludes')
    for (const union of [anyOf, oneOf]) {
      if (union === undefined) continue
      const index = union.findIndex((branch) => this.#holds(given, branch) === undefined)
      if (index < 0) {
        const closest = union.find((branch) => !this.#apart(given, branch, true))
        return closest === undefined
          ? at(given, 'fits none of the alternatives')
          : this.#holds(given, closest)
      }
      if (
        union === oneOf &&
        !union.every((branch, other) => other === index || this.#apart(given, branch, true))
      ) {
        return at(given, 'may fit more than one alternative of `oneOf`')
      }
    }
    return undefined
  }

  /** Whether no value of the case satisfies `other`: by kind, by value, or by a field that tells a union's members apart. */
  #apart(given: Case, other: Rule, byField: boolean): boolean {
    const all = this.#flatten([other])
    if (all === undefined || !kindsOf(all).includes(given.kind)) return true
    const key = onlyKey(given)
    if (key !== undefined && all.some((rule) => rule.enum?.has(key) === false)) return true
    if (given.kind !== 'object' || !byField) return false
    return [...requiredNames(given.all)].some((name) => {
      this.#spend(given.all.length)
      const field = this.#flatten(fieldRules(given.all, name))
      const cases = field === undefined ? [] : [...this.#cases(field, [], name)]
      return cases.every((each) => this.#apart(each, { allOf: fieldRules(all, name) }, false))
    })
  }

  #ofKind(given: Case, accepted: Keywords): Misfit {
    if (given.kind === 'integer' || given.kind === 'number') return numberMisfit(given, accepted)
    if (given.kind === 'string') return stringMisfit(given, accepted)
    if (given.kind === 'array') return this.#array(given, accepted)
    return given.kind === 'object' ? this.#object(given, accepted) : undefined
  }

  #array(given: Case, accepted: Keywords): Misfit {
    const { all, path } = given
    const longest = most(all, 'maxItems')
    if (least(all, 'minItems') < (accepted.minItems ?? 0))
      return at(given, `may have fewer than ${accepted.minItems} items`)
    if (longest > (accepted.maxItems ?? Infinity))
      return at(given, `may have more than ${accepted.maxItems} items`)
    if (accepted.uniqueItems && longest > 1 && !all.some((rule) => rule.uniqueItems))
      return at(given, 'may hold an item twice')
    if (accepted.contains !== undefined) return at(given, 'cannot be shown to satisfy `contains`')
    // One place past the longest tuple stands for all the later ones.
    const tuple = Math.max(...[accepted, ...all].map((rule) => rule.prefixItems?.length ?? 0))
    const places = Array.from({ length: Math.min(tuple + 1, longest) }, (_, index) => index)
    return first(places, (index) => {
      const wanted = accepted.prefixItems?.[index] ?? accepted.items ?? accepted.unevaluatedItems ?? true
      return this.fits(itemRules(all, index), wanted, `${path}[${index < tuple ? index : ''}]`)
    })
  }

  #object(given: Case, accepted: Keywords): Misfit {
    const { all, path } = given
    const required = requiredNames(all)
    const inside = (name: string): string => (path === '' ? name : `${path}.${name}`)
    const missing = accepted.required?.find((name) => !required.has(name))
    if (missing !== undefined) return `${inside(missing)} is required, but may be missing`
    if (Math.max(least(all, 'minProperties'), required.size) < (accepted.minProperties ?? 0)) {
      return at(given, `may have fewer than ${accepted.minProperties} fields`)
    }
    if (most(all, 'maxProperties') > (accepted.maxProperties ?? Infinity)) {
      return at(given, `may have more than ${accepted.maxProperties} fields`)
    }

    const named = fieldNames(all)
    const unnamed = accepted.additionalProperties ?? accepted.unevaluatedProperties ?? true
    const field = (name: string | undefined): Misfit => {
      const own = name === undefined ? undefined : accepted.properties?.get(name)
      // No pattern is run here, so each is taken to match every name.
      const wanted = [own ?? unnamed, ...(accepted.patternProperties?.values() ?? [])]
      const misfit = first(wanted, (rule) => this.fits(fieldRules(all, name), rule, inside(name ?? '*')))
      const open =
        (name === undefined || !named.has(name)) &&
        all.every((rule) => rule.additionalProperties === undefined)
      return misfit && open ? `${misfit} (the object is open: additionalProperties is not false)` : misfit
    }
    const names: Rule = all.some(isClosed)
      ? { anyOf: [...named].map(ruleOfValue) }
      : { type: ['string'], allOf: all.map((rule) => rule.propertyNames ?? true) }
    return (
      first([...fieldNames([accepted, ...all]), undefined], field) ??
      this.fits([names], accepted.propertyNames ?? true, `a name in ${path || 'the value'}`) ??
      first(accepted.dependentSchemas ?? [], ([name, rule]) =>
        fieldRules(all, name).includes(false) ? undefined : this.#holds(given, rule)
      )
    )
  }

  /** Equal keyword for keyword, which settles those that nothing else here reasons about. */
  #same(one: unknown, other: unknown, assumed: Map<unknown, unknown>): boolean {
    this.#spend(0.1)
    if (one === other || (assumed.has(one) && assumed.get(one) === other)) return true
    if (Array.isArray(one) || Array.isArray(other)) {
      if (!Array.isArray(one) || !Array.isArray(other) || one.length !== other.length) return false
      return one.every((member, index) => this.#same(member, other[index], assumed))
    }
    if (!isRecord(one) || !isRecord(other)) return false
    assumed.set(one, other)
    const [these, those] = [membersOf(one), membersOf(other)]
    if (these.size !== those.size) return false
    this.#spend(these.size / 10)
    return [...these].every(
      ([name, member]) => those.has(name) && this.#same(member, those.get(name), assumed)
    )
  }

  #id(rule: Rule): number {
    const id = this.#ids.get(rule) ?? this.#ids.size
    this.#ids.set(rule, id)
    return id
  }

  #spend(steps: number): void {
    this.#steps += steps
    if (this.#steps > SCHEMA_LIMITS.compatibilitySteps) throw new Exhausted()
  }
}

function sizeOf(rule: Keywords): number {
  const members: unknown[] = Object.values(rule)
  return members.reduce(
    (sum: number, each) => sum + (each instanceof Map ? each.size : Array.isArray(each) ? each.length : 0),
    1
  )
}

function membersOf(value: object): Map<unknown, unknown> {
  return value instanceof Map ? value : new Map(Object.entries(value))
}
