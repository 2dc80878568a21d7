import { encodeBlock } from '../../objects/block.js'
import { FORMATS } from '../../schema/formats.js'
import type { JsonSchema } from '../../schema/io.js'
import { LinearPatterns } from '../../schema/linear-patterns.js'
import { Meter } from '../../schema/meter.js'
import { readSchema } from '../../schema/read-schema.js'
import { LIST_KEYWORDS, MAP_KEYWORDS, type Rule, RULE_KEYWORDS } from '../../schema/rules.js'
import { automataOf, type WantedAutomaton } from './pattern-program.js'

/**
 * A schema as the node reads it, for the validators of Python and Go: one dialect, references resolved, and
 * only the keywords that count. A subschema is its index in `rules`, and the first is the root.
 */
export interface RuleTable {
  rules: Record<string, unknown>[]
  patterns: { source: string; automata: WantedAutomaton[] }[]
}

export function ruleTableOf(schema: JsonSchema): RuleTable {
  const rules = new Numbering<Rule>()
  const sources = new Numbering<string>()
  const linear = new LinearPatterns(new Meter())

  function row(rule: Rule): Record<string, unknown> {
    if (typeof rule === 'boolean') return rule ? {} : { never: true }
    const { ref, enum: values, pattern, format, ...rest } = rule
    const written: Record<string, unknown> = rest
    if (ref !== undefined) written.ref = rules.of(ref)
    if (values !== undefined) written.enum = [...values.values()]
    if (format !== undefined && Object.hasOwn(FORMATS, format)) written.format = format
    if (pattern !== undefined && (format === undefined || linear.canRun(pattern)))
      written.pattern = sources.of(pattern)
    for (const keyword of RULE_KEYWORDS) {
      if (rule[keyword] !== undefined) written[keyword] = rules.of(rule[keyword])
    }
    for (const keyword of LIST_KEYWORDS) {
      if (rule[keyword] !== undefined) written[keyword] = rule[keyword].map((member) => rules.of(member))
    }
    for (const keyword of MAP_KEYWORDS) {
      if (rule[keyword] === undefined) continue
      written[keyword] = [...rule[keyword]].map(([name, member]) => ({
        ...(keyword === 'patternProperties' ? { pattern: sources.of(name) } : { name }),
        rule: rules.of(member)
      }))
    }
    return written
  }

  rules.of(readSchema(encodeBlock(schema)))
  // Writing one rule may number more, which the iterator then reaches.
  const table = Array.from(rules.items(), row)
  return {
    rules: table,
    patterns: [...sources.items()].map((source) => ({ source, automata: automataOf(source) }))
  }
}

class Numbering<Item> {
  readonly #numbers = new Map<Item, number>()

  of(item: Item): number {
    const number = this.#numbers.get(item) ?? this.#numbers.size
    this.#numbers.set(item, number)
    return number
  }

  items(): Iterable<Item> {
    return this.#numbers.keys()
  }
}
