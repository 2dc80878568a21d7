// Gathers the schemas that a verifier needs into one file for each of the Python and Go checkers, so
// that protocols/schemas stays their only source. Every $ref becomes a name in `definitions`.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'

const from = new URL('schemas/', import.meta.url)
const ROOTS = ['envelope.json', 'objects/payload.json', 'objects/inclusion-proof.json']
// The checkers implement these and no others, so a keyword that they would pass over stops the build.
const KEYWORDS = new Set(
  `type const enum minimum maximum minLength maxLength pattern minItems maxItems items required
   properties additionalProperties maxProperties propertyNames anyOf oneOf uniqueItems $ref`.split(/\s+/)
)
const ANNOTATIONS = new Set(['$schema', '$defs', 'title', 'description'])

const definitions = {}

function define(url) {
  const file = JSON.parse(readFileSync(url, 'utf8'))
  const name = url.hash === '' ? file.title : url.hash.split('/').at(-1)
  // Links and bytes are kinds of their own in DAG-CBOR. The schemas show them as DAG-JSON does.
  if (name === 'Link' || name === 'Bytes') definitions[name] = { type: name.toLowerCase() }
  else definitions[name] ??= reduce(url.hash === '' ? file : file.$defs[name], url)
  return name
}

function reduce(schema, url) {
  if (schema === false) return { anyOf: [] }
  const within = (inner) => reduce(inner, url)
  const reduced = {}
  for (const [keyword, value] of Object.entries(schema)) {
    if (ANNOTATIONS.has(keyword)) continue
    if (!KEYWORDS.has(keyword)) throw new Error(`${url}: the Python and Go checkers lack "${keyword}"`)
    if (keyword === '$ref') reduced.$ref = define(new URL(value, url))
    else if (keyword === 'const') reduced.enum = [value]
    else if (keyword === 'anyOf' || keyword === 'oneOf') reduced[keyword] = value.map(within)
    else if (keyword === 'properties') {
      reduced.properties = Object.fromEntries(Object.entries(value).map(([key, of]) => [key, within(of)]))
    } else if (['items', 'additionalProperties', 'propertyNames'].includes(keyword)) {
      reduced[keyword] = within(value)
    } else reduced[keyword] = value
  }
  return reduced
}

for (const path of ROOTS) define(new URL(path, from))
const messages = readdirSync(new URL('messages/', from))
  .sort()
  .map((name) => define(new URL(`messages/${name}`, from)))

for (const language of ['python', 'go']) {
  writeFileSync(
    new URL(`../src/spec/runtime/${language}/evidence/schemas.json`, import.meta.url),
    `${JSON.stringify({ messages, definitions }, null, 2)}\n`
  )
}
