// A JSON Schema as the questions of a form, and the answers as a value. The daemon checks that value against the
// schema, so no pattern of a peer's ever runs here.
import { isRecord } from '../../objects/data-model.js'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { faultOffset, jsonFault } from '../../text/json-fault.js'
import { placeOf } from '../../text/mistake.js'

type Schema = Record<string, unknown>
type Scalar = 'string' | 'number' | 'integer'

export type Question = {
  /** Its place in the value, which no other question has. */
  key: string
  name: string
  label: string
  hint?: string
  required: boolean
  /** What the control holds at first. */
  initial: string
} & (
  | { kind: 'string'; isLong: boolean }
  | { kind: 'number' | 'integer' | 'json' }
  | { kind: 'choice'; options: unknown[] }
  | { kind: 'list'; of: Scalar }
  | { kind: 'group'; questions: Question[] }
)

/** The text in each control that was changed, by its question's key. */
export type Answers = ReadonlyMap<string, string>

const LONG_TEXT = /text|body|content|message|prompt|description|note/i
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i

const textIn = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)
const isScalar = (type: unknown): type is Scalar =>
  type === 'string' || type === 'number' || type === 'integer'

/** Follows references within the schema, a few deep, since they may form a cycle. */
function resolved(root: Schema, given: unknown): Schema {
  let schema = isRecord(given) ? given : {}
  for (let hops = 0; hops < DASHBOARD_LIMITS.formDepth; hops++) {
    const { $ref, ...beside } = schema
    if (typeof $ref !== 'string' || !/^#(\/|$)/.test($ref)) break
    let target: unknown = root
    for (const step of $ref.split('/').slice(1))
      target = isRecord(target) ? target[step.replaceAll('~1', '/').replaceAll('~0', '~')] : undefined
    schema = { ...(isRecord(target) && target), ...beside }
  }
  return schema
}

function hintOf({ description, minimum, maximum, format }: Schema): string | undefined {
  const parts = [
    textIn(description),
    typeof minimum === 'number' && `At least ${minimum}.`,
    typeof maximum === 'number' && `At most ${maximum}.`,
    typeof format === 'string' && `Format: ${format}.`
  ]
  return parts.filter(Boolean).join(' ') || undefined
}

/** Undefined where a form would be no better than JSON, or would be too large. */
export function questionOf(root: Schema): Question | undefined {
  let left: number = DASHBOARD_LIMITS.formFields
  function ask(given: unknown, path: string[], required: boolean): Question {
    left--
    const schema = resolved(root, given)
    const { type, properties, default: preset } = schema
    const name = path.at(-1) ?? 'Input'
    const base = {
      key: JSON.stringify(path),
      name,
      label: textIn(schema.title) ?? name,
      hint: hintOf(schema),
      required
    }
    const asJson = preset === undefined ? '' : JSON.stringify(preset)
    const options = 'const' in schema ? [schema.const] : type === 'boolean' ? [true, false] : schema.enum
    if (Array.isArray(options)) {
      const at = required && options.length === 1 ? 0 : options.indexOf(preset)
      return { ...base, kind: 'choice', options, initial: at < 0 ? '' : String(at) }
    }
    if (type === 'string')
      return {
        ...base,
        kind: type,
        isLong: path.length === 0 || LONG_TEXT.test(name),
        initial: textIn(preset) ?? ''
      }
    if (type === 'number' || type === 'integer') return { ...base, kind: type, initial: asJson }
    const { type: of } = resolved(root, schema.items)
    if (type === 'array' && isScalar(of))
      return { ...base, kind: 'list', of, initial: Array.isArray(preset) ? preset.join('\n') : '' }
    const members = isRecord(properties) ? Object.entries(properties) : []
    if (members.length === 0 || members.length > left || path.length >= DASHBOARD_LIMITS.formDepth)
      return { ...base, kind: 'json', initial: asJson }
    // A schema's members come in the order of their encoding, and only `required` keeps its author's.
    const needed: unknown[] = Array.isArray(schema.required) ? schema.required : []
    const rank = (member: string): number =>
      needed.includes(member) ? needed.indexOf(member) : needed.length
    const questions = members
      .sort(([one], [other]) => rank(one) - rank(other) || one.localeCompare(other))
      .map(([member, inner]) => ask(inner, [...path, member], needed.includes(member)))
    return { ...base, kind: 'group', questions, initial: '' }
  }
  const question = ask(root, [], true)
  return question.kind === 'json' ? undefined : question
}

/** Throws with the line and the cause. */
export function readJson(text: string): unknown {
  try {
    JSON.parse(text)
  } catch {
    const offset = faultOffset(text)
    throw new Error(`Line ${placeOf(text, offset).line}: ${jsonFault(text, offset)}`)
  }
  return JSON.parse(text, (_, value: unknown) => (typeof value === 'number' ? exact(value) : value))
}

function exact(value: number): number {
  if (Number.isFinite(value) && (!Number.isInteger(value) || Number.isSafeInteger(value))) return value
  throw new Error('A number is too large to be sent exactly.')
}

function readScalar(type: Scalar, text: string): string | number {
  if (type === 'string') return text
  if (!NUMBER.test(text.trim())) throw new Error('Write a number, such as 12 or 0.5.')
  if (type === 'integer' && !Number.isInteger(Number(text))) throw new Error('Write a whole number.')
  return exact(Number(text))
}

function isTouched(question: Question, answers: Answers): boolean {
  if (question.kind === 'group') return question.questions.some((each) => isTouched(each, answers))
  return (answers.get(question.key) ?? '') !== ''
}

/** What is optional and left empty is left out. What is wrong goes in `mistakes`, by the question's key. */
export function valueOf(question: Question, answers: Answers, mistakes: Map<string, string>): unknown {
  if (question.kind === 'group') {
    if (!question.required && !isTouched(question, answers)) return undefined
    const members = question.questions.map((each) => [each.name, valueOf(each, answers, mistakes)])
    return Object.fromEntries(members.filter(([, value]) => value !== undefined))
  }
  const text = answers.get(question.key) ?? question.initial
  if (text === '' && !question.required) return undefined
  try {
    if (question.kind === 'list') {
      const lines = text.split('\n').filter((line) => line.trim() !== '')
      return lines.map((line) => readScalar(question.of, line))
    }
    if (text === '') throw new Error('This is required.')
    if (question.kind === 'choice') return question.options[Number(text)]
    return question.kind === 'json' ? readJson(text) : readScalar(question.kind, text)
  } catch (error) {
    mistakes.set(question.key, error instanceof Error ? error.message : String(error))
    return undefined
  }
}
