// Every validator is tried on every schema with every value, and must say what the node says.

const object = (properties, more) => ({ type: 'object', properties, ...more })
const text = (more) => ({ type: 'string', ...more })
const INTEGER = { type: 'integer' }
const DRAFT_07 = 'http://json-schema.org/draft-07/schema#'
const tagged = (kind, properties) =>
  object({ kind: { const: kind }, ...properties }, { required: ['kind', ...Object.keys(properties)] })

// prettier-ignore
const FORMATS = [
  'date', 'time', 'date-time', 'duration', 'email', 'hostname', 'ipv4', 'ipv6', 'uuid', 'uri', 'uri-reference'
]
// prettier-ignore
const PATTERNS = [
  '^a$', 'b', '^\\d+$', '^\\w+$', '^\\s$', '^.$', '\\bb\\b', '\\Ba', '^\\p{Lu}\\p{Ll}+$', '^[^\\W\\d]{2,3}$', '^[Kk]$',
  '^(a+)+$', '^(?=.*\\d)(?!.*b).{2,}$', '^\\u00e9', '^\\u{1F600}$', '^(?<year>\\d{4})-', '^$', '[`"\']|\\*/'
]

export const SCHEMAS = [
  ...['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'].map((type) => ({ type })),
  { type: ['string', 'integer', 'null'] },
  { type: 'string', nullable: true },
  { enum: ['a', 'b', null] },
  { enum: [1, true, 'a', [1], { a: 1 }] },
  { enum: [0, 1.5] },
  { const: false },
  { const: { a: 1, b: 'a' } },
  { type: 'number', minimum: 1, maximum: 2 },
  { exclusiveMinimum: 0, exclusiveMaximum: 2 },
  { multipleOf: 0.01 },
  { multipleOf: 2 },
  { minLength: 1, maxLength: 1 },
  ...FORMATS.map((format) => text({ format })),
  text({ format: 'only-a-note' }),
  text({ format: 'date', pattern: '(\\d)\\1' }),
  ...PATTERNS.map((pattern) => text({ pattern })),
  { type: 'array', items: INTEGER, minItems: 1, maxItems: 2 },
  { type: 'array', items: { type: ['integer', 'null'] } },
  { uniqueItems: true },
  { type: 'array', prefixItems: [INTEGER, text()] },
  { type: 'array', prefixItems: [INTEGER, text()], items: false },
  { $schema: DRAFT_07, type: 'array', items: [INTEGER], additionalItems: text() },
  { contains: text() },
  { contains: INTEGER, minContains: 2, maxContains: 2 },
  { contains: INTEGER, minContains: 0, maxContains: 1 },
  { type: 'array', allOf: [{ prefixItems: [INTEGER] }], unevaluatedItems: text() },
  { type: 'array', contains: text(), unevaluatedItems: false },
  { minProperties: 1, maxProperties: 1 },
  object({ a: INTEGER, b: text() }, { required: ['a'] }),
  object({ a: INTEGER }, { additionalProperties: false }),
  object({ a: INTEGER }, { additionalProperties: text() }),
  object({ a: { type: ['integer', 'null'] }, b: {} }),
  object({ a: { type: ['integer', 'null'] }, b: false }, { required: ['a'] }),
  object({ a: { type: 'array', items: INTEGER } }),
  object({}, { additionalProperties: false }),
  { type: 'object', required: ['constructor'] },
  { type: 'object', additionalProperties: INTEGER },
  { type: 'object', patternProperties: { '^a': INTEGER, '^b': text() }, additionalProperties: false },
  { propertyNames: { pattern: '^[ab]$' } },
  { dependentRequired: { a: ['b'] } },
  { dependentSchemas: { b: { maxProperties: 1 } } },
  { $schema: DRAFT_07, dependencies: { a: ['b'], b: { minProperties: 2 } } },
  { not: text() },
  // One name, and types that differ only within.
  ...[text(), INTEGER, { enum: ['a', 'b'] }, { enum: ['a', 'c'] }].flatMap((member) => [
    object({ a: member }, { title: 'Namesake' }),
    { title: 'Namesake', anyOf: [member, { type: 'array' }] }
  ]),
  { anyOf: [object({ constructor: INTEGER }), object({ b: text() }, { required: ['b'] })] },
  { anyOf: [text({ minLength: 2 }), INTEGER] },
  { anyOf: [{ const: 'a' }, { const: 'b' }] },
  { oneOf: [{ type: 'number', minimum: 1 }, INTEGER] },
  {
    oneOf: [
      tagged('circle', { radius: { type: 'number' } }),
      tagged('square', { side: INTEGER }),
      { type: 'null' }
    ]
  },
  { anyOf: [object({ a: text() }), object({ b: text() }), { type: 'array', items: text() }] },
  object({ a: INTEGER }, { oneOf: [{ required: ['a'] }, { required: ['b'] }] }),
  object({ kind: text() }, { anyOf: [object({ a: text() }, { required: ['a'] }), object({ b: text() })] }),
  object(
    { b: text() },
    { oneOf: [tagged('circle', { radius: INTEGER }), tagged('square', { side: INTEGER })] }
  ),
  {
    anyOf: [object({ a: INTEGER }, { type: ['object', 'null'] }), object({ b: text() }, { required: ['b'] })]
  },
  {
    type: 'object',
    allOf: [{ oneOf: [tagged('circle', { radius: INTEGER }), tagged('group', { a: { $ref: '#' } })] }]
  },
  {
    allOf: [
      object({ b: text() }),
      { oneOf: [tagged('circle', { radius: INTEGER }), tagged('group', { a: { $ref: '#' } })] }
    ]
  },
  object({ a: INTEGER, b: { allOf: [text(), INTEGER] } }),
  { allOf: [object({ a: INTEGER }, { required: ['a'] }), object({ b: text() })] },
  { allOf: [object({ a: INTEGER }), object({ b: text() })], unevaluatedProperties: false },
  { anyOf: [object({ a: INTEGER }), object({ b: INTEGER })], unevaluatedProperties: false },
  // JSON, since an object with `then` looks like a promise.
  JSON.parse('{ "if": { "type": "string" }, "then": { "minLength": 2 }, "else": { "type": "array" } }'),
  { type: 'array', items: { $ref: '#' } },
  {
    anyOf: [
      INTEGER,
      { type: 'array', items: { $ref: '#' } },
      { type: 'object', additionalProperties: { $ref: '#' } }
    ]
  },
  object({ a: { anyOf: [{ $ref: '#' }, { type: 'null' }] } }, { additionalProperties: false }),
  { oneOf: [tagged('circle', { radius: INTEGER }), tagged('group', { a: { $ref: '#' } })] },
  {
    anyOf: [INTEGER, object({ a: { $ref: '#/$defs/Loop' } })],
    $defs: { Loop: object({ a: { $ref: '#/$defs/Loop' } }, { required: ['a'] }) }
  },
  { $ref: '#/$defs/Count', maximum: 1, $defs: { Count: INTEGER } },
  { $schema: DRAFT_07, allOf: [{ $ref: '#/definitions/Count', maximum: 1 }], definitions: { Count: INTEGER } }
]

// prettier-ignore
export const VALUES = [
  null, true, false, 0, 1, 2, 3, -2, 1.5, 0.07, 0.075, 1e-7, 2 ** 53 - 1, -(2 ** 53), 1e18,
  '', 'a', 'b', 'aa', 'ab', 'a b', 'a\n', '\n', '\r', '\v', ' ', '\u00a0', '1', '12', 'a1', '١', 'é', 'éa', 'Élan', '😀',
  'K', '\u212a', '"', '*/', `${'a'.repeat(64)}!`,
  '2024-02-29', '2023-02-29', '0000-02-29', '2024-13-01', '2024-1-01', '2024-04-31', '2024-01-01\n',
  '12:30:00Z', '12:30:00', '12:30:00.5+0530', '24:00:00z', '23:59:60Z', '22:59:60Z', '01:29:60+01:30', '12:00:00+24',
  '2024-01-01T12:30:00Z', '2024-01-01 12:30:00-08:00', '2024-01-01t12:30:00', '2024-01-01TT12:30:00Z',
  'P', 'PT', 'P1DT', 'P1Y2M3DT4H5M6S', 'P2W', 'P1W2D', 'p1d',
  'a@example.org', 'A.B+c@Example.org', 'a@example', 'a..b@example.org', '\u212a@example.org',
  'example.org.', '-a.org', 'a..org', 'a'.repeat(63), 'a'.repeat(64), `${'a.'.repeat(126)}a`, `${'a.'.repeat(127)}a`,
  '192.0.2.1', '192.0.2.256', '192.0.02.1', '::', '::1', '1:2:3:4:5:6:7::', '1:2:3:4:5:6:7:8', '1:2:3:4:5:6:7:8::',
  '::ffff:192.0.2.1', '::ffff:192.0.02.1', 'FE80::1%eth0', '00000::', '1::2::3',
  '123e4567-e89b-12d3-a456-426614174000', 'URN:UUID:123E4567-e89b-12d3-a456-426614174000', '123e4567e89b',
  'https://example.org/a?b#c', 'urn:a b', '/a#b#c', '\\a', '#\\',
  [], [1], [1, 2], [1, 1], [1, 2, 3], [1, 'a'], [1, 'a', 'b'], ['a'], [1, true], [0, false], [1, null], [[], [[]]], [[1], [1]],
  [{ a: 1, b: 2 }, { b: 2, a: 1 }],
  {}, { a: 1 }, { A: 1 }, { a: 'a' }, { a: null }, { b: null }, { b: 'a' }, { b: 1 }, { a: 1, b: 'a' }, { a: 1, b: 1 },
  { a: 1, c: 'a' }, { a: [] }, { a: [1] }, { a: {} }, { a: { a: null } }, { constructor: 1 }, JSON.parse('{"__proto__":1}'),
  { kind: 'circle', radius: 1 }, { kind: 'circle', radius: 0.5, side: 'a' }, { kind: 'square', side: 2 }, { kind: 'square', radius: 1 },
  { kind: 'group', a: { kind: 'circle', radius: 1 } }
]
