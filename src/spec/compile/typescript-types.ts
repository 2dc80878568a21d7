import { isRecord } from '../../objects/data-model.js'
import type { Side, Value } from './api.js'
import { paragraph, singleQuoted, WIDTH } from './source-text.js'
import { type Declaration, type Definition, onlyValue } from './type-model.js'

const PLAIN: Record<string, string> = {
  any: 'unknown',
  integer: 'number',
  bytes: 'Uint8Array',
  media: 'Uint8Array | string',
  parts: 'Part[]'
}

/** `qualifier` stands before the name of a declared type. */
function typeOf(value: Value, qualifier = ''): string {
  switch (value.kind) {
    case 'named': {
      const only = onlyValue(value.declaration)
      return only === undefined ? qualifier + value.declaration.name : singleQuoted(only)
    }
    case 'list':
      return value.of.kind === 'nullable'
        ? `(${typeOf(value.of, qualifier)})[]`
        : `${typeOf(value.of, qualifier)}[]`
    case 'map':
      return `{ [key: string]: ${typeOf(value.of, qualifier)} }`
    case 'nullable':
      return `${typeOf(value.of, qualifier)} | null`
    default:
      return PLAIN[value.kind] ?? value.kind
  }
}

export function sideType({ forms, bare }: Side): string {
  if (bare !== undefined) return typeOf(bare, 'types.')
  const parts = forms.map(
    ({ type, value }) =>
      `Part<${type.includes('*') ? 'string' : singleQuoted(type)}, ${typeOf(value, 'types.')}>`
  )
  return [...new Set(parts)].join(' | ')
}

export function declare(declaration: Declaration): string[] {
  const { name, description, definition } = declaration
  if (onlyValue(declaration) !== undefined) return []
  if (definition.kind === 'object')
    return [...comment(description), `export interface ${name} {`, ...membersOf(definition), '}']
  const members =
    definition.kind === 'enum'
      ? definition.values.map(singleQuoted)
      : definition.members.map((each) => typeOf(each))
  const line = `export type ${name} = ${members.join(' | ')}`
  const lines =
    line.length <= WIDTH ? [line] : [`export type ${name} =`, ...members.map((each) => `  | ${each}`)]
  return [...comment(description), ...lines]
}

function membersOf({ fields, extra }: Extract<Definition, { kind: 'object' }>): string[] {
  const lines = fields.flatMap(({ key, shape, optional, description }) => [
    ...comment(description, '  '),
    `  ${keyOf(key)}${optional ? '?' : ''}: ${typeOf(shape)}`
  ])
  if (extra === undefined) return fields.length === 0 ? ['  [key: string]: never'] : lines
  // An index signature for every open object would let each misspelt field pass.
  if (extra.kind === 'any') return lines
  const types = [
    typeOf(extra),
    ...fields.flatMap(({ shape, optional }) => [typeOf(shape), optional ? 'undefined' : []])
  ]
  return [...lines, `  [key: string]: ${[...new Set(types.flat())].join(' | ')}`]
}

export function comment(text = '', indent = ''): string[] {
  const safe = text.replaceAll('*/', '*\\/').replace(/(?<!\w)@/g, '\\@')
  const lines = paragraph(`${indent} * `, safe)
  if (lines.length !== 1) return lines.length === 0 ? [] : [`${indent}/**`, ...lines, `${indent} */`]
  return lines.map((line) => `${indent}/** ${line.slice(indent.length + 3)} */`)
}

/** JSON as an expression that begins after `used` characters of a line. */
export function literal(value: unknown, indent: string, used = 0): string {
  if (typeof value === 'string') return singleQuoted(value)
  if (!Array.isArray(value) && !isRecord(value)) return JSON.stringify(value)
  const inner = `${indent}  `
  const members = Object.entries(value).map(([key, member]) => {
    // Written plainly, this key would set the object's prototype.
    const start = Array.isArray(value) ? '' : `${key === '__proto__' ? "['__proto__']" : keyOf(key)}: `
    return start + literal(member, inner, start.length)
  })
  const [open, close, pad] = Array.isArray(value)
    ? ['[', ']', '']
    : ['{', '}', members.length === 0 ? '' : ' ']
  const line = open + pad + members.join(', ') + pad + close
  if (indent.length + used + line.length <= WIDTH && !line.includes('\n')) return line
  return `${open}\n${members.map((member) => inner + member).join(',\n')}\n${indent}${close}`
}

function keyOf(key: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(key) ? key : singleQuoted(key)
}
