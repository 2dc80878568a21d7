import type { CID } from 'multiformats/cid'
import { type Block, blockOf } from '../objects/block.js'
import { isBytes } from '../objects/data-model.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import type { FileRequest, LinkedPart, Payload, PayloadPart } from '../objects/generated/types.js'
import { LIMITS } from '../objects/limits.js'
import { partsOf } from '../objects/payload.js'
import { shaped } from '../objects/shape.js'
import { type Signal, sleep, within } from '../objects/waiting.js'
import { chunkOf, type Manifest, readManifest } from '../store/files.js'
import type { Change } from '../store/writer.js'
import type { Collection } from './collection.js'
import { type Context, METHODS } from './context.js'

type Ask = (request: FileRequest) => Promise<Uint8Array>
type Records = NonNullable<Change['records']>

export function filesIn(payloads: readonly Payload[]): LinkedPart[] {
  const files: LinkedPart[] = []
  for (const payload of payloads) {
    for (const part of partsOf(payload)) if (isLinked(part)) files.push(part)
  }
  return files
}

function isLinked(part: PayloadPart): part is LinkedPart {
  return part.file !== undefined
}

/** Lets a task's other party read the files in these Payloads. Commit it before they are sent. */
export function grantFiles(peer: string, payloads: readonly Payload[]): Records {
  return filesIn(payloads).map(({ file }) => grant(file, peer))
}

function grant(file: CID, peer: string): Records[number] {
  return { table: 'grant', name: `${file}/${peer}`, value: new Uint8Array() }
}

/** Moves the files of a task between its two parties. Knowing a file's CID gives no right to read it. */
export class FileTransfer {
  /** Spares decoding a long manifest again for each of its chunks. */
  #served: Manifest | undefined

  constructor(
    private readonly context: Pick<Context, 'store' | 'files' | 'peers'>,
    private readonly collection: Collection
  ) {
    context.peers.handle(METHODS.file, (body, { peer }) => this.#serve(body, peer))
  }

  /**
   * Brings the files of these Payloads here, through losses of the connection up to `patience` long. A file that
   * is here already is fetched all the same, unless this peer is known to have it: else a stranger could
   * name another's file as its input, and read it in the output.
   */
  async fetch(
    peer: string,
    payloads: readonly Payload[],
    patience: number,
    signal: Signal,
    report: (fraction: number) => void
  ): Promise<void> {
    const { store, files, peers } = this.context
    const ask: Ask = (request) =>
      within(LIMITS.fileSilence, 'A part of the file', [signal], (waiting) =>
        this.#ask(peer, request, patience, waiting)
      )
    for (const part of peer === peers.did ? [] : filesIn(payloads)) {
      if (this.#granted(part.file, peer)) continue
      const block = blockOf(await ask({ file: part.file }))
      const manifest = block.cid.equals(part.file) ? readManifest(block) : undefined
      if (manifest?.size !== part.size) throw changed(`The manifest of file ${part.file}`)
      await files.adopt(chunksOf(manifest, ask, report))
      const type = { table: 'file' as const, name: part.file.toString(), value: Buffer.from(part.type) }
      await store.commit({ records: [type, grant(part.file, peer)] })
    }
  }

  async #ask(peer: string, body: FileRequest, patience: number, signal: Signal): Promise<Uint8Array> {
    for (let waited = 0; ; waited += LIMITS.fileRetry) {
      try {
        const reply = await this.context.peers.request(peer, METHODS.file, body, { signal, bulk: true })
        if (isBytes(reply)) return reply
        throw changed(`A part of file ${body.file}`)
      } catch (error) {
        if (!hasCode(error, 'UNREACHABLE', 'CONNECTION_LOST', 'OVERLOADED', 'STOPPED')) throw error
        if (waited >= patience)
          throw new PervasiveError('CONNECTION_LOST', `The holder of file ${body.file} has gone`)
        await sleep(LIMITS.fileRetry, signal)
      }
    }
  }

  async #serve(body: unknown, peer: string): Promise<Uint8Array> {
    const { file, chunk } = shaped('FileRequest', body)
    // One answer for "not here" and "not yours", so that it cannot be used to ask what this node holds.
    const missing = (): Error => new PervasiveError('NOT_FOUND', `No task of yours has the file ${file}`)
    if (!this.#granted(file, peer)) throw missing()
    const manifest =
      this.#served?.cid.equals(file) === true ? this.#served : this.context.files.manifest(file)
    if (manifest === undefined || (chunk !== undefined && chunk >= manifest.chunks.length)) throw missing()
    this.#served = manifest
    this.collection.touch()
    return chunk === undefined ? manifest.bytes : this.context.files.chunk(manifest, chunk)
  }

  #granted(file: CID, peer: string): boolean {
    return this.context.store.record('grant', `${file}/${peer}`) !== undefined
  }
}

async function* chunksOf(
  manifest: Manifest,
  ask: Ask,
  report: (fraction: number) => void
): AsyncGenerator<Block> {
  const { cid: file, chunks } = manifest
  const ahead: Promise<Uint8Array>[] = []
  for (const index of chunks.keys()) {
    while (ahead.length < LIMITS.fileWindow && index + ahead.length < chunks.length) {
      const asked = ask({ file, chunk: index + ahead.length })
      asked.catch(() => {})
      ahead.push(asked)
    }
    const chunk = chunkOf(manifest, index, (await ahead.shift()) ?? new Uint8Array())
    if (chunk === undefined) throw changed(`Chunk ${index} of file ${file}`)
    yield chunk
    report((index + 1) / chunks.length)
  }
}

function changed(what: string): PervasiveError {
  return new PervasiveError('MALFORMED', `${what} does not match its hash or its size`)
}
