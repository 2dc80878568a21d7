// Turns protocols/schemas into src/objects/generated: one type and one validator for every titled
// schema and every entry of a $defs. The validators are compiled here, so checking an envelope
// needs no eval at run time and works under a strict content security policy.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { join } from 'node:path'
import { _, Ajv2020, Name } from 'ajv/dist/2020.js'
import standalone from 'ajv/dist/standalone/index.js'
import { compile } from 'json-schema-to-typescript'

const from = fileURLToPath(new URL('schemas', import.meta.url))
const to = fileURLToPath(new URL('../src/objects/generated', import.meta.url))
const BANNER = '// Generated from protocols/schemas by `npm run generate`. Do not edit.\n'

const definitions = {}
function define(name, schema, file) {
  if (name in definitions) throw new Error(`${file}: ${name} is defined twice`)
  definitions[name] = schema
}

const files = readdirSync(from, { recursive: true }).filter((name) => name.endsWith('.json'))
const read = (path, reviver) => JSON.parse(readFileSync(path, 'utf8'), reviver)
for (const file of files.sort()) {
  const flatten = (key, value) => {
    if (key !== '$ref') return value
    const [path, pointer] = value.split('#')
    return `#${pointer ?? `/$defs/${read(join(from, file, '..', path)).title}`}`
  }
  const { $schema: _dialect, $defs = {}, title, ...root } = read(join(from, file), flatten)
  if (title !== undefined) define(title, root, file)
  for (const [name, schema] of Object.entries($defs)) define(name, schema, file)
}
const names = Object.keys(definitions)

// The schemas show links and bytes as DAG-JSON does. In memory they are CID and Uint8Array.
const withNative = (Link, Bytes) => structuredClone({ ...definitions, Link, Bytes })

const types = await compile(
  {
    type: 'object',
    properties: Object.fromEntries(names.map((name) => [name, { $ref: `#/$defs/${name}` }])),
    required: names,
    $defs: withNative({ tsType: 'CID' }, { tsType: 'Uint8Array' })
  },
  'Shapes',
  { additionalProperties: false, bannerComment: '', format: false, ignoreMinAndMaxItems: true }
)

const NATIVE_FAULTS = { isLink: 'must be a SHA-256 CIDv1', isBytes: 'must be bytes', isMap: 'must be a map' }
// Ajv takes a CID or a Uint8Array for an object.
const withMaps = (schemas) =>
  JSON.parse(JSON.stringify(schemas), (_key, value) =>
    value?.type === 'object' ? { ...value, native: 'isMap' } : value
  )

const ajv = new Ajv2020({ code: { source: true, esm: true }, inlineRefs: 4, strictRequired: false })
ajv.addKeyword({
  keyword: 'native',
  error: { message: ({ schema }) => NATIVE_FAULTS[schema] },
  code: (context) => context.fail(_`!${new Name(context.schema)}(${context.data})`)
})
ajv.addSchema({ $defs: withMaps(withNative({ native: 'isLink' }, { native: 'isBytes' })) }, 'all')
// Ajv's bookkeeping for these keywords would run in every validator. The meta-schema, which is done with, needs it.
if (/"(unevaluated\w+|\$dynamic\w+)":/.test(JSON.stringify(definitions)))
  throw new Error('a schema uses an unevaluated or dynamic keyword')
Object.assign(ajv.opts, { unevaluated: false, dynamicRef: false })
const validators = standalone(
  ajv,
  Object.fromEntries(names.map((name) => [name, `all#/$defs/${name}`]))
).replaceAll('require("ajv/dist/runtime/ucs2length").default', 'codePoints')
if (validators.includes('require(')) throw new Error('a schema uses a keyword that needs Ajv at run time')

const messages = files
  .filter((file) => file.startsWith('messages'))
  .map((file) => read(join(from, file)).title)

mkdirSync(to, { recursive: true })
writeFileSync(
  join(to, 'messages.ts'),
  `${BANNER}export const MESSAGE_TYPES = ${JSON.stringify(messages)} as const\n`
)
writeFileSync(join(to, 'types.ts'), `${BANNER}import type { CID } from 'multiformats/cid'\n${types}`)
writeFileSync(
  join(to, 'validators.ts'),
  `${BANNER}// @ts-nocheck\nimport { codePoints, isBytes, isLink, isMap } from '../data-model.js'\n${validators}\n`
)
