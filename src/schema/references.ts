import { isRecord } from '../objects/data-model.js'
import { SCHEMA_LIMITS } from '../objects/limits.js'

/** Stands for a document that has no `$id`. Nothing is ever fetched. */
const UNNAMED = 'schema://local/'
const DATA_KEYWORDS = ['const', 'default', 'enum', 'examples']
const NAMING_KEYWORDS = ['properties', 'patternProperties', 'dependentSchemas', '$defs', 'definitions']

/** Resolves `$ref` within one document. */
export class References {
  readonly #named = new Map<string, unknown>()
  readonly #bases = new Map<unknown, string>()

  constructor(document: unknown) {
    this.#named.set(UNNAMED, document)
    this.#index(document, UNNAMED)
  }

  /** What `reference` leads to when it stands in `holder`; undefined if that is not in the document. */
  resolve(holder: unknown, reference: string): unknown {
    const uri = absolute(reference, this.#bases.get(holder) ?? UNNAMED)
    if (uri === undefined) return undefined
    const [resource = '', pointer = ''] = uri.split('#')
    if (!pointer.startsWith('/')) return this.#named.get(uri)
    try {
      return decodeURIComponent(pointer).split('/').slice(1).reduce(step, this.#named.get(resource))
    } catch {
      return undefined
    }
  }

  #index(schema: unknown, outer: string): void {
    if (Array.isArray(schema)) schema.forEach((member) => this.#index(member, outer))
    if (!isRecord(schema)) return
    const id = typeof schema.$id === 'string' ? absolute(schema.$id, outer) : undefined
    const [base = outer] = id?.split('#') ?? []
    this.#bases.set(schema, base)
    if (id !== undefined) this.#named.set(id, schema)
    if (typeof schema.$anchor === 'string') this.#named.set(`${base}#${schema.$anchor}`, schema)
    for (const [keyword, value] of Object.entries(schema)) {
      if (DATA_KEYWORDS.includes(keyword)) continue
      this.#index(NAMING_KEYWORDS.includes(keyword) && isRecord(value) ? Object.values(value) : value, base)
    }
  }
}

function absolute(reference: string, base: string): string | undefined {
  const uri = URL.canParse(reference, base) ? new URL(reference, base).href.replace(/#$/, '') : undefined
  return uri !== undefined && uri.length <= SCHEMA_LIMITS.referenceLength ? uri : undefined
}

/** RFC 6901, section 4. */
function step(parent: unknown, segment: string): unknown {
  const name = segment.replaceAll('~1', '/').replaceAll('~0', '~')
  if (Array.isArray(parent)) return /^\d+$/.test(name) ? parent[Number(name)] : undefined
  return isRecord(parent) && Object.hasOwn(parent, name) ? parent[name] : undefined
}
