import { Mistake, quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import type { Entry } from '../../text/yaml-entry.js'
import { fileReference } from './inputs.js'
import { bare, CURLY_QUOTE, listed, named, reference, word } from './scalars.js'
import type { SourceFile } from './source-file.js'
import type { Input, Json } from './workflow.js'

/** `restrictions` is `policy.inputs`. */
export function readInputs(
  file: SourceFile,
  entry: Entry | undefined,
  restrictions: Entry | undefined
): Input[] {
  const pairs = named(entry, 'inputs')
  // Bounds all of them together, with their aliases written out.
  entry?.data()
  const inputs = pairs.map(({ key, at, value }): Input => {
    if (key.includes(':')) throw new Mistake(at, "Put a space after the colon that follows an input's name.")
    return {
      name: word(key, 'an input', at),
      at: file.placeOf({ offset: at }),
      ...(!value.isEmpty && { value: readValue(file, value) }),
      policies: []
    }
  })
  for (const { key, at, value } of named(restrictions, 'policy.inputs')) {
    const input = inputs.find(({ name }) => name === key)
    if (input === undefined) {
      const advice =
        inputs.length === 0
          ? 'Declare it first.'
          : suggestion(
              key,
              inputs.map(({ name }) => name)
            )
      throw new Mistake(at, `There is no input ${quoted(key)}. ${advice}`)
    }
    input.policies = readPolicies(value)
  }
  return inputs
}

export function readPolicies(entry: Entry | undefined): string[] {
  return [...new Set(listed(entry, 'A list of policies').map((item) => reference(item, 'A policy')))]
}

/** Refuses what YAML would read, without a word, as something that was hardly meant. */
function readValue(file: SourceFile, entry: Entry): Json {
  const opening = file.text[entry.offset] ?? ''
  if (entry.kind === 'list') return entry.items('This').map((item) => readValue(file, item))
  if (entry.kind === 'map') {
    const pairs = [...entry.pairs('This')]
    if (pairs.length === 1 && pairs[0]?.at === entry.offset && pairs[0].key === 'cid')
      throw entry.mistake('To name a file, put no space after "cid:". For a map with that key, use braces.')
    return Object.fromEntries(pairs.map(({ key, value }) => [key, readValue(file, value)]))
  }
  const value = entry.data()
  if (typeof value === 'number') {
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER || /^[+-]?0\d/.test(entry.text('It')))
      throw entry.mistake('As a number this would lose digits. Put it in quotes.')
    // JSON has no -0.
    return value + 0
  }
  if (typeof value !== 'string') return typeof value === 'boolean' ? value : null
  if (CURLY_QUOTE.test(opening))
    throw entry.mistake('This is a curly quote. Use straight quotes, around it if it is a part of the text.')
  if (fileReference(value) !== undefined) bare(value, entry.offset)
  return value
}
