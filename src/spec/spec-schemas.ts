import { isRecord } from '../objects/data-model.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { SPEC_LIMITS } from '../objects/limits.js'
import { schemaBlock } from '../schema/forms.js'
import type { JsonSchema } from '../schema/io.js'
import { jsonKey } from '../schema/json-key.js'
import type { Entry } from '../text/yaml-entry.js'
import { bundle } from './schema-bundle.js'
import {
  type FindSchema,
  isByCid,
  isPlaced,
  type Located,
  SchemaDocument,
  SchemaDocuments
} from './schema-documents.js'
import { SchemaGraph } from './schema-graph.js'
import { memberOf, type Source } from './source.js'
import type { SpecSchema } from './spec.js'

type Written = Omit<SpecSchema, 'cid'>

/** Whether text in the place of an input or output is a reference, and not a media type. */
export function isReference(text: string): boolean {
  return isByCid(text) || /^#|\.(json|ya?ml)(#|$)/i.test(text)
}

/** Turns the schemas that one spec holds or refers to into self-contained ones. */
export class SpecSchemas {
  readonly #documents: SchemaDocuments
  readonly #shared = new Map<Entry, SchemaDocument>()
  readonly #budget = { left: SPEC_LIMITS.subschemas }
  #bytes = 0

  constructor(
    private readonly source: Source,
    find: FindSchema
  ) {
    this.#documents = new SchemaDocuments(find)
  }

  /** Lets the spec's other schemas refer to this one as `#/SECTION/NAME`. */
  share(section: string, name: string, entry: Entry): void {
    const document = new SchemaDocument(this.source, entry, 'spec', name)
    this.#shared.set(entry, document)
    this.#documents.share(section, document)
  }

  /** Text stands for a `$ref`. `title` replaces the schema's own. */
  async read(entry: Entry, title?: string): Promise<SpecSchema> {
    const document = this.#shared.get(entry) ?? new SchemaDocument(this.source, entry, 'spec')
    const { data } = document
    const schema = typeof data === 'string' && isReference(data) ? { $ref: data } : data
    const written = (await this.#pinned({ document, schema })) ?? (await this.#bundled({ document, schema }))
    return this.checked(entry, written, title)
  }

  /** For a schema that is to be taken as it is. */
  checked(entry: Entry, { document, named }: Written, title?: string): SpecSchema {
    const titled = title === undefined ? document : { ...document, title }
    const { cid, bytes } = this.#at(entry, () => schemaBlock(titled))
    if ((this.#bytes += bytes.length) > SPEC_LIMITS.schemaBytes) {
      const message = `A spec's schemas have at most ${SPEC_LIMITS.schemaBytes} bytes in all. Split the spec.`
      throw this.source.fault(entry.offset, message, 'TOO_LARGE')
    }
    return {
      cid: cid.toString(),
      document: sorted(titled),
      named: sorted({ ...named, ...(title && { title }) })
    }
  }

  /** A schema that is nothing but a CID keeps that CID, however the schema behind it is written. */
  async #pinned({ document, schema }: Located): Promise<Written | undefined> {
    const $ref = isRecord(schema) && Object.keys(schema).length === 1 ? schema.$ref : undefined
    if (typeof $ref !== 'string' || !isByCid($ref) || /#./.test($ref)) return undefined
    const entry = memberOf(document.entry, '$ref') ?? document.entry
    const found = await this.#documents.follow(document, schema, $ref).catch((error: unknown) => {
      if (isPlaced(error) || !(error instanceof PervasiveError)) throw error
      throw this.source.fault(entry.offset, error.message, error.code)
    })
    return isRecord(found.schema) ? { document: found.schema, named: found.schema } : undefined
  }

  async #bundled(start: Located): Promise<Written> {
    const { root, header } = await new SchemaGraph(this.#documents, this.#budget).read(start)
    return this.#at(start.document.entry, () => bundle(root, header))
  }

  #at<Value>(entry: Entry, work: () => Value): Value {
    try {
      return work()
    } catch (error) {
      throw this.source.fault(entry.offset, `${messageOf(error).replace(/\.$/, '')}.`, 'INVALID_SCHEMA')
    }
  }
}

/** So that what is printed or generated from a schema does not depend on the order of its file. */
function sorted(schema: JsonSchema): JsonSchema {
  return JSON.parse(jsonKey(schema))
}
