import { _, Ajv2020, type AnySchema, type ErrorObject, Name, type SchemaObject } from 'ajv/dist/2020.js'
import { nestsDeeper } from '../objects/data-model.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { FORMATS } from './formats.js'
import { jsonKey } from './json-key.js'
import { LinearPatterns } from './linear-patterns.js'
import { breadth, Exhausted, Meter } from './meter.js'
import { printable } from './printable.js'
import { invalidSchema } from './read-schema.js'
import { type Keywords, LIST_KEYWORDS, MAP_KEYWORDS, type Rule, RULE_KEYWORDS } from './rules.js'

/** Keywords that go over a value's members or characters. */
const SWEEPING = [
  'minLength',
  'maxLength',
  'format',
  'items',
  'contains',
  'unevaluatedItems',
  'minProperties',
  'maxProperties',
  'additionalProperties',
  'patternProperties',
  'propertyNames',
  'unevaluatedProperties'
] as const

/** Ajv sees only what is written here from checked rules, never a peer's document. */
export function compileRule(root: Rule): (value: unknown) => string | undefined {
  const meter = new Meter()
  const patterns = new LinearPatterns(meter)
  try {
    const writer = new Writer(patterns)
    const schema = writer.document(root)
    const ajv = meteredAjv(meter, patterns, writer.enums)
    ajv.opts.unevaluated = writer.unevaluated
    const validate = ajv.compile(schema)
    return (value) => {
      if (nestsDeeper(value, LIMITS.nesting)) return `the value nests more than ${LIMITS.nesting} levels`
      meter.start(value)
      try {
        return validate(value) ? undefined : describe(validate.errors ?? [])
      } catch (error) {
        if (error instanceof Exhausted || error instanceof RangeError) {
          return 'the value takes too much work to check against this schema'
        }
        throw error
      } finally {
        meter.start(undefined)
      }
    }
  } catch (cause) {
    if (cause instanceof PervasiveError) throw cause
    throw invalidSchema(cause instanceof RangeError ? 'it is too large to compile' : messageOf(cause), cause)
  }
}

class Writer {
  readonly enums: Map<string, unknown>[] = []
  unevaluated = false
  readonly #targets = new Map<Rule, number>()

  constructor(private readonly patterns: LinearPatterns) {}

  document(root: Rule): SchemaObject {
    const $ref = this.#reference(root)
    // Writing one definition may add more, which the iterator then reaches.
    const $defs = Array.from(this.#targets.keys(), (rule, index) => [index, this.#write(rule)])
    return { $ref, $defs: Object.fromEntries($defs) }
  }

  #reference(rule: Rule): string {
    if (!this.#targets.has(rule)) this.#targets.set(rule, this.#targets.size)
    return `#/$defs/${this.#targets.get(rule)}`
  }

  #write(rule: Rule): AnySchema {
    if (typeof rule === 'boolean') return rule
    const { ref, enum: values, pattern, format, ...rest } = rule
    const schema: SchemaObject = { ...rest, cost: costOf(rule) }
    if (ref !== undefined) schema.$ref = this.#reference(ref)
    if (values !== undefined) schema.enum = this.enums.push(values) - 1
    if (format !== undefined && Object.hasOwn(FORMATS, format)) schema.format = format
    if (pattern !== undefined && (format === undefined || this.patterns.canRun(pattern)))
      schema.pattern = pattern
    for (const keyword of RULE_KEYWORDS) {
      if (rule[keyword] !== undefined) schema[keyword] = this.#write(rule[keyword])
    }
    for (const keyword of LIST_KEYWORDS) {
      if (rule[keyword] !== undefined) schema[keyword] = rule[keyword].map((member) => this.#write(member))
    }
    for (const keyword of MAP_KEYWORDS) {
      if (rule[keyword] === undefined) continue
      schema[keyword] = Object.fromEntries(
        [...rule[keyword]].map(([name, member]) => [name, this.#write(member)])
      )
    }
    this.unevaluated ||= (rule.unevaluatedItems ?? rule.unevaluatedProperties) !== undefined
    return schema
  }
}

/** The steps that a rule takes by itself, and how many passes it makes over the value. */
function costOf(rule: Keywords): [number, number] {
  const listed = LIST_KEYWORDS.map((keyword) => rule[keyword]?.length ?? 0)
  const named = MAP_KEYWORDS.map((keyword) => rule[keyword]?.size ?? 0)
  const steps = [...listed, ...named].reduce((sum, count) => sum + count, 8 + (rule.required?.length ?? 0))
  const passes = SWEEPING.some((keyword) => rule[keyword] !== undefined) ? 1 : 0
  return [steps, passes + (rule.patternProperties?.size ?? 0)]
}

function meteredAjv(meter: Meter, patterns: LinearPatterns, enums: Map<string, unknown>[]): Ajv2020 {
  const ajv = new Ajv2020({
    meta: false,
    validateSchema: false,
    strict: false,
    strictNumbers: true,
    logger: false,
    inlineRefs: false,
    ownProperties: true,
    loopRequired: 8,
    formats: FORMATS,
    code: {
      optimize: false,
      process: withoutInheritedNames,
      regExp: Object.assign((source: string) => patterns.compile(source), { code: 're2' })
    }
  })
  const charge = (steps: number, passes: number, value: unknown): void =>
    meter.spend(passes === 0 ? steps : steps + passes * breadth(value))
  ajv.addKeyword({
    keyword: 'cost',
    before: '$comment',
    code({ gen, schema: [steps, passes], parentSchema, data }) {
      // Ajv copies the faults that it holds from earlier alternatives at each reference.
      const held = '$ref' in parentSchema ? new Name('errors') : 0
      gen.code(_`${gen.scopeValue('func', { ref: charge })}(${steps} + ${held}, ${passes}, ${data})`)
    }
  })

  // Ajv's own compare every pair, and trip over a field that is named `valueOf`.
  const keyOf = (value: unknown): string => {
    const key = jsonKey(value)
    meter.spend(4 + key.length)
    return key
  }
  ajv.removeKeyword('enum').addKeyword({
    keyword: 'enum',
    errors: false,
    error: {
      message: ({ schema }) => `must be ${printable([...(enums[schema]?.keys() ?? [])].join(' or '), 120)}`
    },
    validate: (index: number, value: unknown) => enums[index]?.has(keyOf(value)) === true
  })
  ajv.removeKeyword('uniqueItems').addKeyword({
    keyword: 'uniqueItems',
    type: 'array',
    errors: false,
    error: { message: 'must not hold the same item twice' },
    validate: (_unique: true, items: unknown[]) => new Set(items.map(keyOf)).size === items.length
  })
  ajv.removeKeyword('multipleOf').addKeyword({
    keyword: 'multipleOf',
    type: 'number',
    errors: false,
    error: { message: ({ schema }) => `must be a multiple of ${schema}` },
    validate: isMultiple
  })
  return ajv
}

/** Ajv notes the evaluated properties in a plain object, where `constructor` and its like always seem to stand. */
function withoutInheritedNames(code: string): string {
  return code.replace(/"(?:[^"\\]|\\.)*"|(\bprops\d+ (?:=|\|\|) )\{\}/g, (text, start?: string) =>
    start === undefined ? text : `${start}Object.create(null)`
  )
}

/** 0.07 is a multiple of 0.01, though the nearest floats are not. */
function isMultiple(unit: number, value: number): boolean {
  if (Number.isInteger(unit)) return value % unit === 0
  const times = value / unit
  return Math.abs(times - Math.round(times)) <= 4 * Number.EPSILON * Math.abs(times)
}

/** Of the faults of several alternatives, the one that got furthest into the value says the most. */
function describe(errors: ErrorObject[]): string {
  const depth = ({ instancePath }: ErrorObject): number => instancePath.split('/').length
  const last = errors.at(-1)
  if (last === undefined) return 'the value is not valid'
  const { instancePath, params, message, keyword } = errors
    .slice(0, 64)
    .reduce((best, error) => (depth(error) > depth(best) ? error : best), last)
  const path = instancePath
    .split('/')
    .slice(1)
    .map((name) => name.replaceAll('~1', '/').replaceAll('~0', '~'))
  const extra: unknown = params.additionalProperty ?? params.unevaluatedProperty
  const missing: unknown = params.missingProperty
  const field = printable([...path, ...[extra, missing].filter((name) => name !== undefined)].join('.'), 200)
  const refused = extra !== undefined || keyword === 'false schema'
  const fault =
    missing !== undefined ? 'is required' : refused ? 'is not allowed' : (message ?? 'is not valid')
  return `${field || 'the value'} ${printable(fault, 200)}`
}
