export const JSON_TYPES = ['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'] as const
export type JsonType = (typeof JSON_TYPES)[number]

export const NUMBER_KEYWORDS = [
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
  'multipleOf'
] as const
export const COUNT_KEYWORDS = [
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'minContains',
  'maxContains',
  'minProperties',
  'maxProperties'
] as const
export const RULE_KEYWORDS = [
  'not',
  'if',
  'then',
  'else',
  'items',
  'contains',
  'unevaluatedItems',
  'additionalProperties',
  'propertyNames',
  'unevaluatedProperties'
] as const
export const LIST_KEYWORDS = ['allOf', 'anyOf', 'oneOf', 'prefixItems'] as const
export const MAP_KEYWORDS = ['properties', 'patternProperties', 'dependentSchemas'] as const
/** Every keyword that checks a value, and so neither annotates nor refers. */
// prettier-ignore
export const CHECKING_KEYWORDS = [
  'type', 'enum', 'const', 'pattern', 'format', 'uniqueItems', 'required', 'dependentRequired', 'dependencies',
  ...NUMBER_KEYWORDS, ...COUNT_KEYWORDS, ...RULE_KEYWORDS, ...LIST_KEYWORDS, ...MAP_KEYWORDS
]

type Each<Names extends readonly string[], Value> = { [Name in Names[number]]?: Value }

/** The keywords of 2020-12 that constrain a value, each known to be well-formed. `const` is an `enum` of one. */
export interface Keywords
  extends
    Each<typeof NUMBER_KEYWORDS, number>,
    Each<typeof COUNT_KEYWORDS, number>,
    Each<typeof RULE_KEYWORDS, Rule>,
    Each<typeof LIST_KEYWORDS, Rule[]>,
    Each<typeof MAP_KEYWORDS, Map<string, Rule>> {
  type?: JsonType[]
  /** The allowed values, by their `jsonKey`. */
  enum?: Map<string, unknown>
  pattern?: string
  format?: string
  uniqueItems?: true
  required?: string[]
  /** What `$ref` leads to. Through it, rules can form cycles, though never without a step into the value. */
  ref?: Rule
}

/** A JSON Schema of either dialect, as the validator and the test of compatibility both read it. */
export type Rule = boolean | Keywords
