import { encodeBlock } from '../objects/block.js'
import { SPEC_LIMITS } from '../objects/limits.js'
import { ruleMisfit } from '../schema/compatibility.js'
import type { JsonSchema } from '../schema/io.js'
import { readSchema } from '../schema/read-schema.js'
import type { Keywords, Rule } from '../schema/rules.js'

/**
 * Why a value that `given` allows may be refused by `accepted`, each reason with its path. Empty only if none can be.
 * The comparison of the whole decides. As it stops at the first fault, the demands are then compared one by one.
 */
export function misfitsOf(given: JsonSchema, accepted: JsonSchema): string[] {
  const [from, to] = [readSchema(encodeBlock(given)), readSchema(encodeBlock(accepted))]
  const first = ruleMisfit(from, to)
  if (first === undefined) return []
  const found = new Set([first])
  let left: number = first.includes('too intricate') ? 0 : SPEC_LIMITS.diffParts
  for (const demand of demandsOf(from, to, [])) {
    if (left-- === 0 || found.size === SPEC_LIMITS.diffFaults) break
    found.add(ruleMisfit(from, demand) ?? first)
  }
  return [...found]
}

/** Rules that all follow from `accepted`. `given` only tells which other field names are worth trying. */
function* demandsOf(given: Rule | undefined, accepted: Rule, above: Rule[]): Generator<Rule> {
  if (accepted === true || above.includes(accepted)) return
  if (accepted === false) return yield false
  const within = [...above, accepted]
  const { ref, allOf = [], required = [], properties = new Map<string, Rule>(), items, ...rest } = accepted
  // What these two allow depends on every keyword beside them.
  if ((rest.unevaluatedItems ?? rest.unevaluatedProperties) !== undefined) return yield accepted
  const offered = plain(given)
  const others = rest.patternProperties === undefined ? (rest.additionalProperties ?? true) : true
  const names = new Set([...properties.keys(), ...(offered.properties?.keys() ?? [])])

  yield {
    ...rest,
    properties: new Map([...names].map((name) => [name, true])),
    ...(rest.prefixItems && { items })
  }
  for (const name of required) yield { required: [name] }
  for (const name of names) {
    for (const demand of demandsOf(offered.properties?.get(name), properties.get(name) ?? others, within))
      yield { properties: new Map([[name, demand]]) }
  }
  if (items !== undefined && rest.prefixItems === undefined)
    for (const demand of demandsOf(offered.items, items, within)) yield { items: demand }
  for (const inner of [ref ?? true, ...allOf]) yield* demandsOf(given, inner, within)
}

function plain(rule: Rule | undefined): Keywords {
  if (typeof rule !== 'object') return {}
  return rule.ref === undefined ? rule : { ...plain(rule.ref), ...rule }
}
