import { basename, dirname, join, posix, resolve } from 'node:path'
import { parseCid } from '../objects/block.js'
import { isRecord } from '../objects/data-model.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import { SPEC_LIMITS } from '../objects/limits.js'
import { readText } from '../reader/text.js'
import { References } from '../schema/references.js'
import { quoted } from '../text/mistake.js'
import type { Entry } from '../text/yaml-entry.js'
import { Source } from './source.js'

/** Gives the object that a CID or a label names. The caller has checked it against its CID. */
export type FindSchema = (reference: string) => Promise<unknown>

/** What `#` means in a reference: a schema in a spec, a file, or a schema that a CID names. */
export class SchemaDocument {
  readonly data: unknown
  readonly references: References
  readonly #entries = new Map<unknown, Entry>()

  constructor(
    readonly source: Source,
    readonly entry: Entry,
    readonly origin: 'spec' | 'file' | 'cid',
    readonly name = ''
  ) {
    this.data = source.reading(() => entry.data())
    this.references = new References(this.data)
    this.#index(this.data, entry)
  }

  /** Where a map or a list of `data` stands. */
  entryOf(value: unknown): Entry | undefined {
    return this.#entries.get(value)
  }

  #index(value: unknown, entry: Entry): void {
    if (entry.kind !== 'scalar') this.#entries.set(value, entry)
    if (Array.isArray(value)) entry.items('This').forEach((item, index) => this.#index(value[index], item))
    if (isRecord(value)) for (const pair of entry.pairs('This')) this.#index(value[pair.key], pair.value)
  }
}

/** A subschema, as yet unchecked, and where it is. */
export interface Located {
  document: SchemaDocument
  schema: unknown
}

export function isByCid(reference: string): boolean {
  return reference.startsWith('cid:') || parseCid(reference.replace(/#.*/s, '')) !== undefined
}

/** Finds what references lead to. It reads files only for a spec that is itself a file, and never a URL. */
export class SchemaDocuments {
  readonly #opened = new Map<string, SchemaDocument>()
  /** The spec's own, by `$defs/NAME` and `schemas/NAME`. */
  readonly #shared = new Map<string, SchemaDocument>()

  constructor(private readonly find: FindSchema) {}

  share(section: string, document: SchemaDocument): void {
    this.#shared.set(`${section}/${document.name}`, document)
  }

  /** Errors do not say where the reference stands. Those of another file's content say where that is. */
  async follow(from: SchemaDocument, holder: unknown, reference: string): Promise<Located> {
    const own = from.references.resolve(holder, reference)
    if (own !== undefined) return { document: from, schema: own }
    const [, address = '', fragment = ''] = /^([^#]*)#?(.*)$/s.exec(reference) ?? []
    const [document, within] =
      address === '' ? this.#inSpec(from, fragment) : [await this.#open(from, address), fragment]
    const schema = document?.references.resolve(document.data, `#${within}`)
    if (document !== undefined && schema !== undefined) return { document, schema }
    throw new PervasiveError('INVALID_SCHEMA', `${quoted(reference)} leads to nothing. Check its spelling.`)
  }

  #inSpec(from: SchemaDocument, pointer: string): [SchemaDocument | undefined, string] {
    const [, section, name = '', rest = ''] = /^\/([^/]+)\/([^/]+)(.*)$/s.exec(pointer) ?? []
    return [from.origin === 'spec' ? this.#shared.get(`${section}/${unescaped(name)}`) : undefined, rest]
  }

  async #open(from: SchemaDocument, address: string): Promise<SchemaDocument> {
    const byCid = isByCid(address)
    const name = byCid ? address.replace(/^cid:/, '') : pathOf(from, address)
    const key = byCid ? `cid:${name}` : resolve(name)
    const known = this.#opened.get(key)
    if (known !== undefined) return known
    if (this.#opened.size === SPEC_LIMITS.references)
      throw new PervasiveError(
        'TOO_LARGE',
        `A spec refers to at most ${SPEC_LIMITS.references} files and CIDs.`
      )
    const source = byCid
      ? new Source(JSON.stringify(await this.#found(name)), name)
      : new Source(await readText(name, SPEC_LIMITS.fileBytes), name, name)
    const document = byCid
      ? new SchemaDocument(source, source.root(), 'cid')
      : new SchemaDocument(source, source.root(), 'file', stemOf(name))
    this.#opened.set(key, document)
    return document
  }

  async #found(name: string): Promise<unknown> {
    const value = await this.find(name)
    if (isRecord(value) && !String(value.schema).startsWith('pl.schema/')) return value
    throw new PervasiveError(
      'INVALID_SCHEMA',
      `${quoted(name)} is an object of another kind, and no JSON Schema.`
    )
  }
}

/** A URL on the site of the document's own `$id` stands for the file in the same place beside it. */
function pathOf({ source: { path }, data }: SchemaDocument, address: string): string {
  const refuse = (why: string): PervasiveError =>
    new PervasiveError('INVALID_SCHEMA', `${quoted(address)} ${why}`)
  let relative = address.replaceAll('\\', '/')
  if (/^(?:[A-Za-z][\w+.-]*:|\/)/.test(relative)) {
    const id = isRecord(data) && /^https?:/.test(String(data.$id)) ? String(data.$id) : ''
    const url = URL.canParse(relative, id) ? new URL(relative, id) : undefined
    if (url === undefined || url.origin !== new URL(id).origin)
      throw refuse(
        'is not fetched. Save that schema as a file, and refer to it by its relative path or its CID.'
      )
    relative = posix.relative(new URL('.', id).pathname, url.pathname)
  }
  if (path !== undefined) return join(dirname(path), decoded(relative))
  throw refuse('is a file, which only another file can refer to. Put the schema in $defs, or name its CID.')
}

/** Whether an error of `follow` already names the file at fault, and the place in it. */
export function isPlaced(error: unknown): boolean {
  return hasCode(error, 'MALFORMED')
}

export function stemOf(path: string): string {
  return basename(path).replace(/(\.schema)?\.(json|ya?ml)$/i, '')
}

/** A step of a JSON Pointer in a URI: RFC 6901, sections 4 and 6. */
export function unescaped(step: string): string {
  return decoded(step).replaceAll('~1', '/').replaceAll('~0', '~')
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}
