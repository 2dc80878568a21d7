import type { CID } from 'multiformats/cid'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import {
  type Block,
  blockOf,
  decodeCanonical,
  encodeBlock,
  holdsItsHash,
  parseCid
} from '../objects/block.js'
import { Content, StoredFile } from '../objects/content.js'
import { isBytes, RAW } from '../objects/data-model.js'
import { PervasiveError } from '../objects/errors.js'
import type { FileManifest } from '../objects/generated/types.js'
import { LIMITS } from '../objects/limits.js'
import { hasShape, shaped } from '../objects/shape.js'
import { damaged } from './database.js'
import { holdersOf, isRunning } from './holdings.js'
import { KEYS } from './keys.js'
import { CHUNK_BYTES, type Shelf } from './shelf.js'
import type { Store } from './store.js'

export type Manifest = Block & FileManifest

/** Checks that the chunks can add up to the size. Each chunk's own size is checked as it comes. */
export function readManifest(block: Block): Manifest {
  const { schema, size, chunks } = shaped(
    'FileManifest',
    decodeCanonical(block.bytes, 'The manifest', LIMITS.payloadBytes)
  )
  if (chunks.length !== Math.ceil(size / CHUNK_BYTES) || chunks.some(({ code }) => code !== RAW)) {
    throw new PervasiveError(
      'MALFORMED',
      `The manifest of file ${block.cid} does not list the chunks of ${size} bytes`
    )
  }
  return { schema, size, chunks, ...block }
}

/** Undefined unless `bytes` are that chunk of the file. */
export function chunkOf({ size, chunks }: Manifest, index: number, bytes: Uint8Array): Block | undefined {
  const cid = chunks[index]
  const fits = cid !== undefined && bytes.length === Math.min(CHUNK_BYTES, size - index * CHUNK_BYTES)
  return fits && holdsItsHash({ cid, bytes }) ? { cid, bytes } : undefined
}

/** Large data, by CID. Nothing here holds more than a chunk in memory, and every chunk is checked on reading. */
export class Files {
  /** Files that are on the shelf, or about to be, and whose manifest is not stored yet. */
  readonly #arriving = new Set<{ name?: string }>()

  constructor(
    private readonly store: Store,
    private readonly shelf: Shelf
  ) {}

  async put(
    data: string | Uint8Array | AsyncIterable<Uint8Array>,
    options: { type?: string; label?: string } = {}
  ): Promise<StoredFile> {
    checkOptions('put', options, ['type', 'label'])
    const { type = data instanceof Content ? data.type : undefined, label } = options
    if (type !== undefined && !hasShape('MediaType', type))
      throw invalidArgument(`${JSON.stringify(type)} is not a media type`)
    if (typeof data !== 'string' && !isBytes(data) && !(Symbol.asyncIterator in Object(data))) {
      throw invalidArgument('put takes text, bytes, or an async iterable of bytes such as a read stream')
    }
    const name = label?.replace(/^cid:/, '')
    if (name !== undefined && (!hasShape('Label', name) || parseCid(name) !== undefined)) {
      throw invalidArgument('A label is one line of up to 200 characters that is not itself a CID')
    }
    const manifest = await this.#keep(
      cut(new Content(typeof data === 'string' ? new TextEncoder().encode(data) : data)),
      async () => false
    )
    await this.store.commit({
      records: [
        ...(type === undefined
          ? []
          : [{ table: 'file' as const, name: manifest.cid.toString(), value: Buffer.from(type) }]),
        ...(name === undefined
          ? []
          : [
              { table: 'label' as const, name, value: manifest.cid.bytes },
              { table: 'labelled' as const, name: `${manifest.cid}/${name}`, value: new Uint8Array() }
            ])
      ]
    })
    return this.open(manifest, type)
  }

  /** Stores chunks that have been cut and hashed already. */
  adopt(chunks: AsyncIterable<Block>): Promise<Manifest> {
    return this.#keep(chunks, async (file) => {
      for await (const task of holdersOf(this.store, file)) if (isRunning(this.store, task)) return true
      return false
    })
  }

  /** All that is on the shelf, with or without a manifest. */
  async *list(): AsyncGenerator<CID> {
    for await (const name of this.shelf.names()) {
      const cid = parseCid(name)
      if (cid !== undefined) yield cid
    }
  }

  /** Takes the data of erased files off the shelf, unless they have come back. Other CIDs are passed over. */
  discard(erased: readonly CID[]): Promise<void> {
    const arriving = new Set([...this.#arriving].map(({ name }) => name))
    const names = erased.filter((cid) => !this.store.has(cid)).map(String)
    return this.shelf.remove(names.filter((name) => !arriving.has(name)))
  }

  /** Until a task holds the file, the time of its arrival shields it from the erasure of other tasks. */
  async #keep(chunks: AsyncIterable<Block>, isAwaited: (file: CID) => Promise<boolean>): Promise<Manifest> {
    const listed: FileManifest = { schema: 'pl.schema/File.v1', size: 0, chunks: [] }
    async function* listing(): AsyncGenerator<Uint8Array> {
      for await (const { cid, bytes } of chunks) {
        listed.size += bytes.length
        if (listed.size > LIMITS.fileBytes)
          throw new PervasiveError('TOO_LARGE', `A file may have ${LIMITS.fileBytes} bytes`)
        listed.chunks.push(cid)
        yield bytes
      }
    }
    const file: { name?: string } = {}
    this.#arriving.add(file)
    try {
      await this.shelf.write(listing(), () => (file.name = encodeBlock(listed).cid.toString()))
      const block = encodeBlock(listed)
      const arrival = [KEYS.arrival(block.cid), Buffer.from(String(this.store.now()))] as const
      await this.store.commit({ blocks: [block], rows: (await isAwaited(block.cid)) ? [] : [arrival] })
      return { ...listed, ...block }
    } finally {
      this.#arriving.delete(file)
    }
  }

  /** Takes a CID or a label, either with or without `cid:`. */
  get(name: string): StoredFile {
    const cid = parseCid(name) ?? this.store.linked('label', name.replace(/^cid:/, ''))
    const manifest = cid && this.manifest(cid)
    if (manifest === undefined) {
      const why = 'A node has only the files that it put, and those of its own tasks.'
      throw new PervasiveError('NOT_FOUND', `This node has no file ${JSON.stringify(name)}. ${why}`)
    }
    const type = this.store.record('file', manifest.cid.toString())
    return this.open(manifest, type && new TextDecoder().decode(type))
  }

  manifest(cid: CID): Manifest | undefined {
    const block = this.store.block(cid)
    try {
      return block && readManifest(block)
    } catch {
      return undefined
    }
  }

  open(manifest: Manifest, type: string | undefined): StoredFile {
    return new StoredFile(manifest.cid.toString(), manifest.size, type, () => this.#read(manifest))
  }

  async chunk(manifest: Manifest, index: number): Promise<Uint8Array> {
    const chunk = chunkOf(manifest, index, await this.shelf.read(manifest.cid.toString(), index))
    if (chunk === undefined) throw damaged(`chunk ${index} of file ${manifest.cid} does not match its hash`)
    return chunk.bytes
  }

  async *#read(manifest: Manifest): AsyncGenerator<Uint8Array> {
    for (const index of manifest.chunks.keys()) yield await this.chunk(manifest, index)
  }
}

/** Each chunk is valid only until the next is asked for. */
async function* cut(data: AsyncIterable<Uint8Array>): AsyncGenerator<Block> {
  const chunk = new Uint8Array(CHUNK_BYTES)
  let filled = 0
  for await (const piece of data) {
    if (!isBytes(piece)) throw invalidArgument('The data of a file must come as Uint8Array pieces')
    for (let offset = 0; offset < piece.length;) {
      const taken = piece.subarray(offset, offset + CHUNK_BYTES - filled)
      chunk.set(taken, filled)
      offset += taken.length
      filled = (filled + taken.length) % CHUNK_BYTES
      if (filled === 0) yield blockOf(chunk, RAW)
    }
  }
  if (filled > 0) yield blockOf(chunk.subarray(0, filled), RAW)
}
