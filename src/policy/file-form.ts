import { messageOf } from '../objects/errors.js'
import type { PolicyDocument, Rule } from '../objects/generated/types.js'
import { RULE_LIMITS } from '../objects/limits.js'
import { hasShape } from '../objects/shape.js'
import { Mistake, quoted } from '../text/mistake.js'
import { suggestion } from '../text/suggestion.js'
import { type Entry, type FileKind, readYaml } from '../text/yaml-entry.js'
import { compileExpression } from './cel/expression.js'
import { readDuration } from './duration.js'

const SCHEMA = 'pl.schema/Policy.v1'
const POLICY_KEYS = [
  'name',
  'scope',
  'rules',
  'retention',
  'mode',
  'version',
  'description',
  'schema'
] as const
const RULE_KEYS = ['id', 'stage', 'require', 'reason'] as const
const SCOPES = ['agent', 'capability', 'task', 'trace', 'jurisdiction'] as const

const POLICY_FILE: FileKind = {
  noun: 'policy',
  nesting: RULE_LIMITS.fileNesting,
  aliases: RULE_LIMITS.aliases,
  expressions: { line: /\brequire:/, example: `require: '!output.contains("x")'` }
}

/** Throws the first Mistake in the text. */
export function readFileForm(text: string): PolicyDocument {
  return policyOf(readYaml(text, POLICY_FILE))
}

/** Its text is put in NFC, so that a policy is the same however its accents were saved. */
export function policyOf(root: Entry): PolicyDocument {
  if (root.isEmpty) throw root.mistake('This is empty. A policy needs a name, and rules or a retention.')
  const { schema, name, version, description, scope, mode, retention, rules } = root.fields(
    'A policy',
    POLICY_KEYS
  )
  if (name === undefined)
    throw root.mistake('A policy needs a name. Add a line such as "name: no-email-out".')
  const document: PolicyDocument = {
    schema: schema === undefined ? SCHEMA : choice(schema, 'schema', [SCHEMA]),
    name: label(name, 'name'),
    version: version === undefined ? '1.0.0' : semanticVersion(version),
    ...(description && { description: prose(description, 'description') }),
    scope: scope === undefined ? 'task' : choice(scope, 'scope', SCOPES),
    mode: mode === undefined ? 'enforce' : choice(mode, 'mode', ['enforce', 'observe']),
    ...(retention && { retention: milliseconds(retention, schema !== undefined) }),
    rules: rules === undefined || rules.isEmpty ? [] : readRules(rules)
  }
  if (document.rules.length > 0 || retention !== undefined) return document
  throw (rules ?? root).mistake('This policy would do nothing. Give it rules, a retention or both.')
}

function readRules(list: Entry): Rule[] {
  const entries = list.items('rules')
  const extra = entries[RULE_LIMITS.rules]
  if (extra !== undefined)
    throw extra.mistake(`A policy has at most ${RULE_LIMITS.rules} rules. Split it in two.`)
  const ids = new Set<string>()
  return entries.map((entry) => {
    const { id, stage, require, reason } = entry.fields('A rule', RULE_KEYS)
    if (id === undefined) throw entry.mistake('This rule has no id. Add one, such as "id: no-email".')
    if (stage === undefined)
      throw entry.mistake('This rule has no stage. Add "stage:" with pre, run or post.')
    if (require === undefined)
      throw entry.mistake('This rule has no require. Add the expression that must be true.')
    const rule: Rule = {
      id: label(id, 'id'),
      stage: choice(stage, 'stage', ['pre', 'run', 'post']),
      require: require.text('require'),
      ...(reason && { reason: prose(reason, 'reason') })
    }
    if (ids.has(rule.id)) throw id.mistake(`An earlier rule has the id ${quoted(rule.id)} too. Rename one.`)
    ids.add(rule.id)
    try {
      compileExpression(rule.require, rule.stage)
    } catch (error) {
      throw error instanceof Mistake ? require.mistakeWithin(error) : error
    }
    return { ...rule, require: rule.require.normalize() }
  })
}

function choice<const Choice extends string>(entry: Entry, key: string, choices: readonly Choice[]): Choice {
  const typed = entry.text(key)
  const chosen = choices.find((known) => known === typed)
  if (chosen !== undefined) return chosen
  throw entry.mistake(`There is no ${key} ${quoted(typed)}. ${suggestion(typed, choices)}`)
}

function label(entry: Entry, key: string): string {
  const text = entry.text(key).normalize()
  if (hasShape('Label', text)) return text
  throw entry.mistake(`${key} must be one line of 1 to 200 characters.`)
}

function semanticVersion(entry: Entry): string {
  const text = entry.text('version')
  if (hasShape('Version', text)) return text
  throw entry.mistake(`${quoted(text)} is not a version. Give three numbers, such as 1.0.0.`)
}

function prose(entry: Entry, key: 'description' | 'reason'): string {
  const text = entry.text(key).normalize()
  if (Array.from(text).length <= RULE_LIMITS[key]) return text
  throw entry.mistake(`${key} has more than ${RULE_LIMITS[key]} characters. Shorten it.`)
}

/** A bare number is milliseconds on the wire, but in a file it may as well mean days. */
function milliseconds(entry: Entry, isWireForm: boolean): number {
  const text = entry.text('retention')
  try {
    return readDuration(text === '0' || (isWireForm && /^\d+$/.test(text)) ? `${text}ms` : text)
  } catch (error) {
    throw entry.mistake(messageOf(error))
  }
}
