import { asyncIterableReader } from '@ipld/car/decoder'
import { varint } from 'multiformats'
import { equals } from 'multiformats/bytes'
import { CID } from 'multiformats/cid'
import { carHeader } from '../evidence/car.js'
import { type Block, blockOf, holdsItsHash } from '../objects/block.js'
import { invalidEvidence, PervasiveError } from '../objects/errors.js'
import { STORE_LIMITS } from '../objects/limits.js'

/** All of this protocol's CIDs are as long, and so are all its headers. */
const SOME_CID = blockOf(new Uint8Array()).cid

/** Reads what `carHeader` and `carSection` write, a block at a time, and checks each block's hash. */
export class CarStream {
  readonly #reader: ReturnType<typeof asyncIterableReader>

  constructor(source: AsyncIterable<Uint8Array>) {
    this.#reader = asyncIterableReader(source)
  }

  /** Call it first. */
  async root(): Promise<Block> {
    const header = await this.#take(carHeader(SOME_CID).length)
    const root = await this.block()
    if (equals(header, carHeader(root.cid))) return root
    throw malformed('its one root is not its first block')
  }

  /** The next block, which must be the one that is `expected`. */
  async block(expected?: CID): Promise<Block> {
    const length = await this.#length()
    const section = await this.#take(length)
    const { length: split } = SOME_CID.bytes
    const block = { cid: cidIn(section.subarray(0, split)), bytes: section.subarray(split) }
    if (holdsItsHash(block) && block.cid.equals(expected ?? block.cid)) return block
    throw invalidEvidence(`The file has been changed at block ${expected ?? block.cid}`)
  }

  async end(): Promise<void> {
    if ((await this.#reader.upTo(1)).length > 0) throw malformed('it goes on after its end')
  }

  async #length(): Promise<number> {
    const start = await this.#reader.upTo(4)
    const size = start.findIndex((byte) => byte < 0x80) + 1
    const [length] = size === 0 ? [0] : varint.decode(start)
    if (length === 0 || length > STORE_LIMITS.backupBlockBytes || varint.encodingLength(length) !== size)
      throw malformed(start.length === 0 ? 'it ends too soon' : 'a block has an impossible length')
    this.#reader.seek(size)
    return length
  }

  async #take(length: number): Promise<Uint8Array> {
    const bytes = await this.#reader.upTo(length)
    if (bytes.length < length) throw malformed('it ends too soon')
    this.#reader.seek(length)
    return bytes
  }
}

function cidIn(bytes: Uint8Array): CID {
  try {
    return CID.decode(Uint8Array.from(bytes))
  } catch {
    throw malformed('a block does not start with a CID')
  }
}

function malformed(why: string): PervasiveError {
  return new PervasiveError('MALFORMED', `This is not a whole CAR file of this protocol: ${why}`)
}
