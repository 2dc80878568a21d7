import type { StandardSchemaV1 } from '@standard-schema/spec'
import { CID } from 'multiformats/cid'
import { typeOf } from '../evidence/recheck.js'
import type { Block } from '../objects/block.js'
import { joinBytes } from '../objects/bytes.js'
import { Content, StoredFile } from '../objects/content.js'
import { isBytes, isRecord } from '../objects/data-model.js'
import { PervasiveError } from '../objects/errors.js'
import type { Payload, PayloadPart, Port } from '../objects/generated/types.js'
import { JsonRoom } from '../objects/json-room.js'
import { LIMITS } from '../objects/limits.js'
import { hasShape } from '../objects/shape.js'
import { isMultipart, isWildcard, mediaTypeFits, valueKind } from '../schema/media-type.js'
import { compileSchema } from '../schema/validator.js'
import type { Files } from '../store/files.js'
import { fromBytes, type Kind, toBytes, Unfit, withoutByteOrderMark } from '../objects/values.js'
import { asUtf8 } from '../reader/text.js'

export interface PortForm {
  port: Port
  schema?: Block
  /** Only the provider has this. It may refine and transform beyond what the JSON Schema says. */
  standard?: StandardSchemaV1
}

interface Alternative {
  type: string
  check?: (value: unknown) => string | undefined
  standard?: StandardSchemaV1
}

export interface Decoded {
  value: unknown
  type: string
}

const ANYTHING: Alternative = { type: '*/*' }
const PLAIN_TYPES: Record<Kind, string> = {
  text: 'text/plain',
  json: 'application/json',
  bytes: 'application/octet-stream'
}

/** One side of a contract: turns values into a Payload's content and back, validating both ways. */
export class Ports {
  /** The usual side: one media type, and no Standard Schema, which may want to be awaited. */
  readonly #plain: (Alternative & { kind: Kind }) | undefined

  private constructor(
    private readonly side: 'input' | 'output',
    private readonly alternatives: readonly Alternative[],
    private readonly files: Files
  ) {
    const [only, other] = alternatives
    if (
      only !== undefined &&
      other === undefined &&
      only.standard === undefined &&
      !isWildcard(only.type) &&
      !isMultipart(only.type)
    )
      this.#plain = { ...only, kind: valueKind(only.type) }
  }

  static async of(side: 'input' | 'output', forms: readonly PortForm[], files: Files): Promise<Ports> {
    const compile = async ({ port, schema, standard }: PortForm): Promise<Alternative> => ({
      type: port.type,
      check: schema && (await compileSchema(schema)),
      standard
    })
    return new Ports(side, await Promise.all(forms.map(compile)), files)
  }

  /** For questions, replies and earlier turns, which no contract describes. */
  static any(side: 'input' | 'output', files: Files): Ports {
    return new Ports(side, [ANYTHING], files)
  }

  /** Takes the first alternative that the value fits, its own media type or kind first. Large data becomes a file. */
  async encode(given: unknown): Promise<Payload['content']> {
    const quick = this.encodeQuickly(given)
    if (quick !== undefined) return this.#partOf(quick.type, quick.data)
    const value = await settle(given, this.files)
    const natural = kindOf(value)
    const named = value instanceof Content ? value.type : undefined
    const rank = ({ type }: Alternative): number =>
      named !== undefined && mediaTypeFits(named, type)
        ? -1
        : Number(!isWildcard(type) && valueKind(type) !== natural)
    const ranked =
      this.alternatives.length > 1
        ? this.alternatives.toSorted((one, other) => rank(one) - rank(other))
        : this.alternatives
    return this.#firstFit(ranked, (alternative) => this.#encode(value, alternative))
  }

  /** For a value that fits the only alternative, and takes no wait. It may be too large to go inline. */
  encodeQuickly(value: unknown): { type: string; data: Uint8Array } | undefined {
    const only = this.#plain
    if (only === undefined || value instanceof Content || isBytes(value)) return undefined
    try {
      return { type: only.type, data: checkedBytes(value, only.kind, only) }
    } catch (error) {
      if (error instanceof Unfit) return undefined
      throw error
    }
  }

  /** A file too large for memory comes as a `StoredFile`, and so does every file if `streamed`. */
  decode(content: Payload['content'], streamed = false, shared?: JsonRoom): Promise<Decoded> {
    const type = typeOf({ content })
    return this.#firstFit(this.alternatives, async (alternative) => {
      if (isWildcard(type) || !mediaTypeFits(type, alternative.type))
        throw new Unfit(`is ${type}, not ${alternative.type}`)
      if (!Array.isArray(content))
        return { type, value: await this.#decodePart(content, alternative, streamed, shared) }
      const parts = []
      const json = shared ?? new JsonRoom()
      let room: number = LIMITS.loadedBytes
      for (const part of content) {
        const spilled = part.data === undefined && (room -= part.size) < 0
        parts.push({
          type: part.type,
          value: await this.#decodePart(part, ANYTHING, streamed || spilled, json)
        })
      }
      return { type, value: parts }
    })
  }

  async #firstFit<T>(
    alternatives: readonly Alternative[],
    attempt: (alternative: Alternative) => Promise<T>
  ): Promise<T> {
    const faults = new Set<string>()
    for (const alternative of alternatives) {
      try {
        return await attempt(alternative)
      } catch (error) {
        if (!(error instanceof Unfit)) throw error
        faults.add(error.message)
      }
    }
    const code = this.side === 'input' ? 'INVALID_INPUT' : 'INVALID_OUTPUT'
    throw new PervasiveError(code, `The ${this.side} ${[...faults].join('; and it ')}`)
  }

  async #encode(value: unknown, alternative: Alternative): Promise<Payload['content']> {
    if (!isMultipart(alternative.type)) return this.#encodePart(value, alternative)
    if (!Array.isArray(value) || value.length > LIMITS.parts)
      throw new Unfit(`must be a list of up to ${LIMITS.parts} parts`)
    const parts = []
    for (const part of value) {
      if (
        !isRecord(part) ||
        !hasShape('MediaType', part.type) ||
        isWildcard(part.type) ||
        isMultipart(part.type)
      ) {
        throw new Unfit('must be a list of { type, value }, each type a media type such as text/plain')
      }
      parts.push(await this.#encodePart(await settle(part.value, this.files), { type: part.type }))
    }
    return parts
  }

  async #encodePart(value: unknown, alternative: Alternative): Promise<PayloadPart> {
    const type = concreteType(value, alternative.type)
    const kind = valueKind(type)
    if (value instanceof StoredFile) {
      const part = { type, size: value.size, file: CID.parse(value.cid) }
      await this.#decodePart(part, { type, check: alternative.check }, true)
      return part
    }
    const raw = value instanceof Content ? value.data : value
    let data = isBytes(raw) && kind !== 'bytes' ? asUtf8(raw) : raw
    if (alternative.standard !== undefined) {
      data = await conform(isBytes(data) ? fromBytes(data, kind) : data, alternative.standard)
    }
    return this.#partOf(type, checkedBytes(data, kind, alternative))
  }

  #partOf(type: string, data: Uint8Array): PayloadPart | Promise<PayloadPart> {
    if (data.length <= LIMITS.payloadBytes) return { type, data }
    return this.files.put(data).then(({ cid, size }) => ({ type, size, file: CID.parse(cid) }))
  }

  async #decodePart(
    part: PayloadPart,
    alternative: Alternative,
    streamed: boolean,
    room?: JsonRoom
  ): Promise<unknown> {
    const kind = valueKind(part.type)
    const { check, standard } = alternative
    const content = part.data === undefined ? this.#fileOf(part) : new Content(part.data, part.type)
    if (content instanceof StoredFile) {
      const mustRead = check !== undefined || standard !== undefined
      const fitsMemory = content.size <= LIMITS.loadedBytes
      if (!mustRead && (streamed || !fitsMemory)) return content
      if (!fitsMemory)
        throw new Unfit(`has more than the ${LIMITS.loadedBytes} bytes that can be checked against a schema`)
    }
    const value = fromBytes(part.data ?? (await load(content, kind)), kind, room)
    validate(value, alternative)
    const conformed = standard === undefined ? value : await conform(value, standard)
    return streamed ? content : conformed
  }

  #fileOf({ file, type, size }: PayloadPart & { size?: number }): StoredFile {
    const manifest = file && this.files.manifest(file)
    if (manifest === undefined || manifest.size !== size)
      throw new Unfit(`names the file ${file}, which this node lacks`)
    return this.files.open(manifest, type)
  }
}

/** Reads streamed Content, which can be read only once, into memory if it is small and into a file if not. */
export async function settle(value: unknown, files: Files): Promise<unknown> {
  if (!(value instanceof Content) || value instanceof StoredFile || isBytes(value.data)) return value
  const source = value[Symbol.asyncIterator]()
  const head: Uint8Array[] = []
  for (let size = 0; size <= LIMITS.payloadBytes;) {
    const next = await source.next()
    if (next.done === true) return new Content(joinBytes(head), value.type)
    head.push(next.value)
    size += next.value.length
  }
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield* head.splice(0)
    yield* { [Symbol.asyncIterator]: () => source }
  }
  return files.put(whole(), { type: value.type })
}

async function load(content: Content, kind: Kind): Promise<Uint8Array> {
  const pieces = []
  for await (const piece of content) pieces.push(piece)
  return kind === 'bytes' ? joinBytes(pieces) : withoutByteOrderMark(joinBytes(pieces))
}

function checkedBytes(data: unknown, kind: Kind, alternative: Alternative): Uint8Array {
  const bytes = isBytes(data) ? data : toBytes(data, kind)
  // What is checked is what the other side will read, not what was passed here.
  if (isBytes(data) || kind === 'json' || alternative.check !== undefined)
    validate(fromBytes(bytes, kind), alternative)
  return bytes
}

function validate(value: unknown, { check }: Alternative): void {
  const fault = check?.(value)
  if (fault !== undefined) throw new Unfit(`does not fit its schema: ${fault}`)
}

async function conform(value: unknown, schema: StandardSchemaV1): Promise<unknown> {
  const result = await schema['~standard'].validate(value)
  if (result.issues === undefined) return result.value
  const [issue] = result.issues
  const path =
    issue?.path?.map((step) => `/${String(typeof step === 'object' ? step.key : step)}`).join('') ?? ''
  throw new Unfit(`does not fit its schema: ${path} ${issue?.message}`.replace('  ', ' '))
}

function kindOf(value: unknown): Kind {
  if (value instanceof Content && value.type !== undefined) return valueKind(value.type)
  if (value instanceof Content || isBytes(value)) return 'bytes'
  return typeof value === 'string' ? 'text' : 'json'
}

/** The type under which a value travels to a port that accepts `accepted`. */
function concreteType(value: unknown, accepted: string): string {
  const given = value instanceof Content ? value.type : undefined
  if (given === undefined) {
    if (!isWildcard(accepted)) return accepted
    const guess = [PLAIN_TYPES[kindOf(value)], PLAIN_TYPES.text].find((type) => mediaTypeFits(type, accepted))
    if (guess === undefined)
      throw new Unfit(`needs a media type within ${accepted}: pass new Content(bytes, type)`)
    return guess
  }
  if (!hasShape('MediaType', given) || isWildcard(given))
    throw new Unfit(`has ${JSON.stringify(given)} for a media type`)
  if (mediaTypeFits(given, accepted)) return given
  // Any text can be read as plain text, and anything at all as bytes (RFC 2046, sections 4.1.4 and 4.5.3).
  const plainer = valueKind(given) === 'bytes' ? [PLAIN_TYPES.bytes] : [PLAIN_TYPES.text, PLAIN_TYPES.bytes]
  const fallback = plainer.find((type) => mediaTypeFits(type, accepted))
  if (fallback === undefined) throw new Unfit(`is ${given}, not ${accepted}`)
  return fallback
}
