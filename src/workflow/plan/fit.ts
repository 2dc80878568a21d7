import { hasCode } from '../../objects/errors.js'
import { PLAN_LIMITS } from '../../objects/limits.js'
import { ruleMisfit } from '../../schema/compatibility.js'
import { compileRule } from '../../schema/compile-rule.js'
import { isMultipart, isWildcard, mediaTypeFits, valueKind } from '../../schema/media-type.js'
import {
  fieldNames,
  fieldRules,
  isClosed,
  itemRules,
  kindsOf,
  least,
  most,
  requiredNames
} from '../../schema/rule-facts.js'
import type { Rule } from '../../schema/rules.js'
import { quoted } from '../../text/mistake.js'
import {
  both,
  bytesOf,
  type Case,
  casesOf,
  describe,
  holdsBytes,
  isUnknown,
  mediaOf,
  portType
} from './types.js'

/** One alternative of a contract's input or output. */
export interface Port {
  type: string
  schema?: Rule
}

/** `unproven`: some values of the type may fit and others not, which the run finds out. */
export type Fit = { is: 'proven' } | { is: 'unproven' | 'misfit'; reason: string }

const PROVEN: Fit = { is: 'proven' }
const ORDER = ['proven', 'unproven', 'misfit']

const misfit = (reason: string): Fit => ({ is: 'misfit', reason })
const unproven = (reason: string): Fit => ({ is: 'unproven', reason })

/** Whether a contract takes a value of this type. `mayBeText`: JSON can be passed as its text. */
export function fitOf(given: Rule, ports: Port[], mayBeText: boolean): Fit {
  const fits = casesOf(given).map((all) => {
    const tried = ports.map((port) => caseFit(all, port, mayBeText))
    return tried.reduce((best, fit) => (ORDER.indexOf(fit.is) < ORDER.indexOf(best.is) ? fit : best))
  })
  const worst = fits.find(({ is }) => is === 'misfit') ?? fits.find(({ is }) => is === 'unproven') ?? PROVEN
  if (worst.is !== 'misfit' || fits.every(({ is }) => is === 'misfit')) return worst
  return unproven(`for some values, ${worst.reason}`)
}

function caseFit(all: Case, { type, schema = true }: Port, mayBeText: boolean): Fit {
  const given = both(all)
  const bytes = bytesOf(all)
  const differs = misfit(`it gets ${describe(given)}, and takes ${describe(portType(type, schema))}`)
  if (bytes === undefined && holdsBytes(given))
    return misfit('it would get bytes inside JSON, which has none')
  if (type === '*/*' || type === 'application/octet-stream') return PROVEN
  if (bytes !== undefined) {
    if (!mediaTypeFits(bytes, type)) return differs
    return isWildcard(bytes) && bytes !== type ? unproven(`it gets ${bytes}, and takes ${type}`) : PROVEN
  }
  const kind = valueKind(type)
  if (kind === 'json' && schema === true) return PROVEN
  if (isUnknown(all)) return unproven('what it gets has no declared type')
  if (isMultipart(type))
    return kindsOf(all).includes('array') ? unproven('the parts that it gets have no declared type') : differs
  if (kind === 'bytes') return differs
  if (kind === 'json') return schemaFit(all, schema)
  if (mayBeText && mediaTypeFits('text/plain', type) && kindsOf(all).some((each) => each !== 'string'))
    return schemaFit([{ type: ['string'] }], schema)
  if (!kindsOf(all).includes('string')) return differs
  const media = mediaOf(all)
  const fit = schemaFit(all, both([{ type: ['string'] }, schema]))
  const isOtherText = media !== undefined && !mediaTypeFits(media, type) && !mediaTypeFits('text/plain', type)
  return fit.is === 'proven' && isOtherText ? unproven(`it gets ${media}, and takes ${type}`) : fit
}

function schemaFit(all: Case, accepted: Rule): Fit {
  const [given, known] = [both(all), valueOf(all)]
  const doubt = ruleMisfit(given, accepted)
  if (doubt === undefined || (known && faultOf(known.value, accepted) === undefined)) return PROVEN
  const clash = new Clash().between(given, accepted, '')
  return clash === undefined ? unproven(doubt) : misfit(clash)
}

/** The one value that a case allows, if it is so narrow. */
function valueOf(all: Case): { value: unknown } | undefined {
  const values = all.find((rule) => rule.enum?.size === 1)?.enum
  return values && { value: [...values.values()][0] }
}

function faultOf(value: unknown, accepted: Rule): string | undefined {
  try {
    return compileRule(accepted)(value)
  } catch (error) {
    if (hasCode(error, 'INVALID_SCHEMA')) return error.message
    throw error
  }
}

/**
 * Looks for a reason why the types cannot have been meant for each other: their kinds differ, a required
 * field is not among those declared, or a value that is known is refused.
 */
class Clash {
  #steps: number = PLAN_LIMITS.clashSteps

  between(given: Rule, accepted: Rule, path: string): string | undefined {
    if (given === true || accepted === true || path.length > PLAN_LIMITS.clashPath) return undefined
    let reason: string | undefined
    const theirs = casesOf(accepted)
    for (const mine of casesOf(given)) {
      for (const their of theirs) {
        const found = --this.#steps < 0 ? undefined : this.#ofCases(mine, their, path)
        if (found === undefined) return undefined
        reason ??= found
      }
    }
    return reason
  }

  #ofCases(mine: Case, theirs: Case, path: string): string | undefined {
    const subject = path === '' ? 'what it gets' : path
    const [kind, ...others] = kindsOf([...mine, ...theirs])
    if (kind === undefined)
      return `${subject} is ${describe(both(mine))}, and must be ${describe(both(theirs))}`
    if (others.length === 0 && kind === 'object') return this.#ofObjects(mine, theirs, path, subject)
    if (others.length === 0 && kind === 'array') {
      if (most(mine, 'maxItems') < least(theirs, 'minItems')) return `${subject} has too few items`
      if (least(mine, 'minItems') > most(theirs, 'maxItems')) return `${subject} has too many items`
      return this.between(both(itemRules(mine, 0)), both(itemRules(theirs, 0)), `${path}/0`)
    }
    const known = valueOf(mine)
    if (known === undefined) return undefined
    this.#steps -= PLAN_LIMITS.validationSteps
    const fault = faultOf(known.value, both(theirs))
    return fault && `${subject} is refused: ${fault}`
  }

  #ofObjects(mine: Case, theirs: Case, path: string, subject: string): string | undefined {
    const declared = new Set([...fieldNames(mine), ...requiredNames(mine)])
    const missing = [...requiredNames(theirs)].find((name) => !declared.has(name))
    if (missing !== undefined && (declared.size > 0 || mine.some(isClosed)))
      return `${subject} is ${describe(both(mine))}, and needs the field ${quoted(missing)}`
    for (const name of new Set([...requiredNames(mine), ...requiredNames(theirs)])) {
      const accepted = fieldRules(theirs, name)
      if (accepted.includes(false)) return `${subject} has the field ${quoted(name)}, which is not allowed`
      const reason = this.between(both(fieldRules(mine, name)), both(accepted), `${path}/${name}`)
      if (reason !== undefined) return reason
    }
    return undefined
  }
}
