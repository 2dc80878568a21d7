import { invalidArgument } from '../objects/arguments.js'
import { parseCid } from '../objects/block.js'
import { PervasiveError } from '../objects/errors.js'
import type { PayloadPart } from '../objects/generated/types.js'
import { readPayload } from '../objects/payload.js'
import { readCar } from './car.js'

export interface OpenedPart {
  /** A media type. */
  type: string
  data: Uint8Array
}

/**
 * The data that a receipt's `input` or `output` commits to: one item, or one for each chunk of a stream.
 * A multipart item is a list. It checks hashes only, so take the commitment from a verified receipt.
 */
export function openCommitment(evidence: Uint8Array, commitment: string): (OpenedPart | OpenedPart[])[] {
  const last = parseCid(String(commitment))
  if (!(evidence instanceof Uint8Array) || last === undefined)
    throw invalidArgument("openCommitment takes the bytes of a CAR file, and a receipt's input or output")
  const blocks = new Map(readCar(evidence).blocks.map((block) => [block.cid.toString(), block]))
  const withheld = (why: string): PervasiveError =>
    new PervasiveError('NOT_FOUND', `The evidence does not hold the data of ${commitment}: ${why}`)
  const open = ({ type, data }: PayloadPart): OpenedPart => {
    if (data === undefined) throw withheld('it is a large file, which is only named')
    return { type, data }
  }

  const items = []
  for (let cid: typeof last | undefined = last; cid !== undefined;) {
    const block = blocks.get(cid.toString())
    if (block === undefined) throw withheld('it was erased, or exported without payloads')
    const { content, previous } = readPayload(block)
    items.push(Array.isArray(content) ? content.map(open) : open(content))
    cid = previous
  }
  return items.reverse()
}
