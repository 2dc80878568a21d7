import type { Side, Value } from './api.js'
import { leadingWords, pascal, Scope, wordsOf } from './names.js'
import { listed, paragraph, quoted, spaced } from './source-text.js'
import type { Declaration, Field, Shape } from './type-model.js'

const PLAIN: Record<string, string> = {
  boolean: 'bool',
  integer: 'int64',
  number: 'float64',
  string: 'string',
  bytes: '[]byte',
  parts: '[]pervasive.Part'
}
const RESERVED_FIELDS = ['Extra', 'MarshalJSON', 'UnmarshalJSON']

function typeOf(value: Value): string {
  switch (value.kind) {
    case 'named':
      return value.declaration.name
    case 'list':
      return `[]${typeOf(value.of)}`
    case 'map':
      return `map[string]${typeOf(value.of)}`
    case 'nullable':
      return `*${typeOf(value.of)}`
    default:
      return PLAIN[value.kind] ?? 'any'
  }
}

export function sideType({ bare }: Side): string {
  return bare === undefined ? 'pervasive.Part' : typeOf(bare)
}

/** `scope` is the package's, in which an enum's constants stand too. */
export function declareAll(declarations: Declaration[], scope: Scope): string[][] {
  const defined = new Set<Declaration>()
  return declarations.map((declaration) => {
    const { name, description, definition } = declaration
    const about = description === undefined ? [] : comment(`${name}: ${description}`)
    if (definition.kind === 'enum') return [...about, ...enumeration(name, definition.values, scope)]
    const body =
      definition.kind === 'union'
        ? unionBody(definition.members, name)
        : objectBody(definition.fields, definition.extra, defined)
    defined.add(declaration)
    return spaced([
      [...about, `type ${name} struct {`, ...spaced(body), '}'],
      [`func (v ${name}) MarshalJSON() ([]byte, error) {`, '\treturn pervasive.Marshal(v)', '}'],
      [`func (v *${name}) UnmarshalJSON(data []byte) error {`, '\treturn pervasive.Unmarshal(data, v)', '}']
    ])
  })
}

function enumeration(name: string, values: string[], scope: Scope): string[] {
  const constants = values.map((value) => [
    scope.take(name + (pascal(wordsOf(value)) || 'Value')),
    `${name} = ${quoted(value)}`
  ])
  return spaced([
    [`type ${name} string`],
    ['const (', ...aligned(constants), ')'],
    [
      `// Values gives every ${name} that there is.`,
      `func (${name}) Values() []string {`,
      ...listed('\treturn []string{', values.map(quoted), '}', '\t'),
      '}'
    ]
  ])
}

function unionBody(members: Shape[], union: string): string[][] {
  const names = new Scope(RESERVED_FIELDS)
  const rows = members.map((member) => {
    const full = member.kind === 'named' ? member.declaration.name : pascal([member.kind])
    const short = full.startsWith(union) ? full.slice(union.length) : full
    return [names.take(/^[A-Z]/.test(short) ? short : full), absentAsNil(member)]
  })
  return [['\t_ pervasive.Union'], ['\t// Exactly one of these is set.', ...aligned(rows)]]
}

function objectBody(fields: Field[], extra: Shape | undefined, defined: Set<Declaration>): string[][] {
  const names = new Scope(RESERVED_FIELDS)
  // gofmt aligns each run of lines that no comment parts.
  const runs: { about: string[]; rows: string[][] }[] = []
  for (const field of fields) {
    const about = comment(field.description, '\t')
    if (about.length > 0 || runs.length === 0) runs.push({ about, rows: [] })
    const name = names.take(pascal(leadingWords(field.key, 'field')))
    runs.at(-1)?.rows.push([name, fieldType(field, defined), tagOf(field)])
  }
  const others = extra && [
    '\t// Extra holds any other properties.',
    `\tExtra map[string]${typeOf(extra)} \`json:"-"\``
  ]
  return [
    ['\t_ pervasive.Object'],
    runs.flatMap(({ about, rows }) => [...about, ...aligned(rows)]),
    others ?? []
  ]
}

function fieldType({ shape, optional }: Field, defined: Set<Declaration>): string {
  if (optional) {
    const holdsNull = ['any', 'null', 'nullable'].includes(shape.kind)
    return holdsNull ? `pervasive.Optional[${typeOf(shape)}]` : absentAsNil(shape)
  }
  // A struct cannot hold itself.
  const cyclic =
    shape.kind === 'named' &&
    shape.declaration.definition.kind === 'object' &&
    !defined.has(shape.declaration)
  return (cyclic ? '*' : '') + typeOf(shape)
}

function absentAsNil(shape: Shape): string {
  return shape.kind === 'list' || shape.kind === 'map' ? typeOf(shape) : `*${typeOf(shape)}`
}

function tagOf({ key, optional }: Field): string {
  const options = optional ? ',omitempty' : ''
  if (/^[\w$@][\w$@.:/-]*$/.test(key)) return `\`json:"${key}${options}"\``
  return `\`${optional ? `json:"${options}" ` : ''}name:${quoted(key).replaceAll('`', '\\x60')}\``
}

/** Indented rows whose columns line up, as gofmt has them. Only the last column may be other than ASCII. */
export function aligned(rows: string[][], indent = '\t'): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0))
  const widths = (rows[0] ?? []).map((_, column) => width(column))
  const cell = (text: string, column: number): string =>
    column === widths.length - 1 ? text : text.padEnd(widths[column] ?? 0)
  return rows.map((row) => indent + row.map(cell).join(' '))
}

/** gofmt would turn doubled quotes into typographic ones, and take `+build` for a constraint. */
export function comment(text = '', indent = ''): string[] {
  return paragraph(`${indent}// `, text.replace(/([`'])\1+/g, '$1').replaceAll('+build', '+ build'))
}
