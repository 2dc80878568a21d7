import { SCHEMAS } from './schema-cases.mjs'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const TEXT = { type: 'string' }
const INTEGER = { type: 'integer' }

/** Text that would end a string or a comment, or be a directive, in one language or another. */
// prettier-ignore
export const HOSTILE = [
  '"', "'", '`', '\\', '\\"', '*/', '/*', '"""', "'''", "``a''", '${boom}', '%s {0}', 'a,b', 'a b', '-', '', '1st', 'line\nbreak',
  'a\rb', '\t', '\0', '\u2028', '\ufeff', '\u202e', '\u0085', '\u{e0001}', 'é', '名前', '😀', '\\N{DASH}', '\\u12', '</script>',
  '@ts-expect-error', '+build ignore', 'type: ignore', 'mypy: ignore-errors', 'coding: latin-1', 'go:embed x', '# heading',
  '[a]: https://example.org', 'types.', 'pervasive.', 'context.'
]
/** Keywords, names that the generated code uses, and names that are one after casing. */
// prettier-ignore
const AWKWARD = [
  'class', 'def', 'func', 'type', 'import', 'new', 'then', 'constructor', 'self', 'str', 'list', 'None', 'Any', 'Union', 'call',
  'stream', 'models', 'contracts', 'daemon', 'Client', 'Provider', 'Serve', 'Extra', 'MarshalJSON', 'read_byte', 'Object',
  'Promise', 'Part', '__init__', '__private', 'user_id', 'userId', 'user-id', 'UserID', 'userid', 'user_id2'
]
export const ODD_KEYS = [...HOSTILE, ...AWKWARD]

const everyKey = (schemaOf) => Object.fromEntries(ODD_KEYS.map((key) => [key, schemaOf(key)]))
const isName = (text) => /^[^*\s\p{C}]([^*\p{C}\u2028]*[^*\s\p{C}])?$/u.test(text)
const PROSE = HOSTILE.join(' ')

const HOSTILE_SCHEMAS = [
  object(
    everyKey((key) => ({ type: 'string', description: key })),
    {
      title: PROSE,
      description: PROSE,
      required: ODD_KEYS.slice(0, 9),
      default: JSON.parse('{"__proto__":1}')
    }
  ),
  { enum: ODD_KEYS, description: `${'a'.repeat(95)} +build ${PROSE}` },
  object(
    everyKey((key) => object({ key: { const: key } }, { title: key, description: `${key} ends in ${key}` }))
  )
]
const HOSTILE_VALUES = [everyKey((key) => key), everyKey((key) => ({ key })), ...HOSTILE]

export const CASES = { schemas: [...SCHEMAS, ...HOSTILE_SCHEMAS], values: HOSTILE_VALUES }

/** Nobody provides this one. Its code must pass each compiler, and its schemas are the validators' cases. */
export const ODD = {
  name: 'odd',
  version: '1.0.0',
  description: PROSE,
  capabilities: Object.fromEntries(
    ODD_KEYS.filter(isName).map((name, index) => [
      name,
      {
        description: index === 0 ? PROSE : HOSTILE[index % HOSTILE.length],
        input: object({ a: TEXT }, { title: name }),
        output: [{ type: 'array', items: TEXT }, 'text/plain;note="a\'b`*/"'],
        stream: index % 2 === 0
      }
    ])
  ),
  schemas: Object.fromEntries(CASES.schemas.map((schema, index) => [`case${index}`, schema]))
}

const ENTRY = object(
  {
    id: INTEGER,
    due: { type: ['string', 'null'], format: 'date' },
    note: TEXT,
    owner: { type: ['string', 'null'] },
    tags: { type: 'array', items: { enum: ['new', 'sold'] } },
    data: {},
    parts: { type: 'array', items: { $ref: '#/$defs/Entry' } },
    'a,"b`': { type: 'number' },
    shape: {
      oneOf: [
        object({ kind: { const: 'circle' }, radius: { type: 'number' } }, { required: ['kind', 'radius'] }),
        object({ kind: { const: 'square' }, side: INTEGER }, { required: ['kind', 'side'] })
      ]
    }
  },
  { required: ['id', 'due'] }
)
const ANYTHING = ['text/plain', 'text/markdown', object({ a: INTEGER }), 'image/*', 'multipart/mixed']

/** The spec that the agents implement. `policy` is a CID. */
export const shop = (policy) => ({
  name: 'shop',
  version: '1.0.0',
  capabilities: {
    'entry.echo': {
      description: PROSE,
      signature: 'Echo(entry)',
      input: { $ref: '#/$defs/Entry' },
      output: { $ref: '#/$defs/Entry' },
      price: 0.25,
      slo: { latency: 2000, availability: 0.99 },
      policies: [policy],
      tags: ['test'],
      idempotent: true,
      sideEffects: 'none'
    },
    'text.shout': { input: 'text/plain', output: { type: 'text/plain', schema: { maxLength: 20 } } },
    'text.guard': { input: 'text/plain', output: 'text/plain', policies: ['house-rules'] },
    'bytes.reverse': { input: 'application/octet-stream', output: 'application/octet-stream' },
    'any.echo': { input: ANYTHING, output: ANYTHING },
    'numbers.count': {
      input: object({ to: INTEGER }, { required: ['to'] }),
      output: object({ number: INTEGER }, { required: ['number'] }),
      stream: true
    },
    'text.fill': { input: { type: 'array', items: INTEGER }, output: 'text/plain', stream: true }
  },
  $defs: { Entry: ENTRY }
})
