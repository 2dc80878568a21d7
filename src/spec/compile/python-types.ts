import type { Side, Value } from './api.js'
import { listed, paragraph, quoted, WIDTH } from './source-text.js'
import { type Declaration, type Field, onlyValue } from './type-model.js'

const PLAIN: Record<string, string> = {
  any: 'Any',
  null: 'None',
  boolean: 'bool',
  integer: 'int',
  number: 'float',
  string: 'str',
  bytes: 'bytes',
  media: 'bytes | str',
  parts: 'list[Part[Any]]'
}

/** Keywords, and the built-in types that a member of that name would hide from the rest of its class. */
export const UNUSABLE = new Set(
  `False None True and as assert async await break class continue def del elif else except finally for from
  global if import in is lambda nonlocal not or pass raise return try while with yield
  bool bytes dict float int list str abstractmethod models`.split(/\s+/)
)

export const TYPING = ['Any', 'Literal', 'NotRequired', 'Protocol', 'TypeAlias', 'TypedDict', 'Union']
export const RESERVED_TYPES = [...TYPING, 'False', 'None', 'True']

function typeOf(value: Value, nameOf: (declaration: Declaration) => string): string {
  switch (value.kind) {
    case 'named': {
      const only = onlyValue(value.declaration)
      return only === undefined ? nameOf(value.declaration) : `Literal[${quoted(only)}]`
    }
    case 'list':
      return `list[${typeOf(value.of, nameOf)}]`
    case 'map':
      return `dict[str, ${typeOf(value.of, nameOf)}]`
    case 'nullable':
      return either([typeOf(value.of, nameOf), 'None'])
    default:
      return PLAIN[value.kind] ?? 'Any'
  }
}

/** A name in quotes is a string when the module runs, and so cannot stand beside `|`. */
function either(types: string[]): string {
  return types.some((type) => type.startsWith('"')) ? `Union[${types.join(', ')}]` : types.join(' | ')
}

export function sideType({ forms, bare }: Side): string {
  const qualified = (value: Value): string => typeOf(value, ({ name }) => `models.${name}`)
  if (bare !== undefined) return qualified(bare)
  return [...new Set(forms.map(({ value }) => `Part[${qualified(value)}]`))].join(' | ')
}

/** Objects are TypedDicts: the JSON itself, so that no field is renamed, dropped or filled in. */
export function declareAll(declarations: Declaration[]): string[][] {
  const defined = new Set<Declaration>()

  function annotation(values: Value[]): string {
    const nameOf = (declaration: Declaration): string =>
      defined.has(declaration) ? declaration.name : `"${declaration.name}"`
    return either(values.map((value) => typeOf(value, nameOf)))
  }

  function fieldType({ shape, optional }: Field): string {
    return optional ? `NotRequired[${annotation([shape])}]` : annotation([shape])
  }

  function declare({ name, description, definition }: Declaration): string[] {
    if (definition.kind === 'enum') {
      const values = definition.values.map(quoted)
      return [...comment(description), ...listed(`${name}: TypeAlias = Literal[`, values, ']', '    ')]
    }
    if (definition.kind === 'union')
      return [...comment(description), `${name}: TypeAlias = ${annotation(definition.members)}`]
    const { fields } = definition
    const entries = (indent: string, line: (field: Field) => string): string[] =>
      fields.flatMap((field) => [...comment(field.description, indent), indent + line(field)])
    if (fields.every(({ key }) => /^_?[a-z]\w*$/.test(key) && !UNUSABLE.has(key))) {
      const body = entries('    ', (field) => `${field.key}: ${fieldType(field)}`)
      const about = docstring(description, '    ')
      const gap = about.length > 0 && body.length > 0 ? [''] : []
      return [
        `class ${name}(TypedDict):`,
        ...about,
        ...gap,
        ...(about.length + body.length > 0 ? body : ['    pass'])
      ]
    }
    const body = entries('        ', (field) => `${quoted(field.key)}: ${fieldType(field)},`)
    return [
      ...comment(description),
      `${name} = TypedDict(`,
      `    "${name}",`,
      '    {',
      ...body,
      '    },',
      ')'
    ]
  }

  return declarations.map((declaration) => {
    if (onlyValue(declaration) !== undefined) return []
    const lines = declare(declaration)
    defined.add(declaration)
    return lines
  })
}

/** After `#:`, no text is a directive such as `# type:`. */
export function comment(text = '', indent = ''): string[] {
  return paragraph(`${indent}#: `, text)
}

export function docstring(text = '', indent = ''): string[] {
  const [first, ...rest] = paragraph(indent, text.replace(/["\\]/g, '\\$&'))
  if (first === undefined) return []
  const start = `${indent}"""${first.trimStart()}`
  return rest.length === 0 && start.length < WIDTH + 8 ? [`${start}"""`] : [start, ...rest, `${indent}"""`]
}
