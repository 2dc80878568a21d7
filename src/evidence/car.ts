import { CarBufferReader } from '@ipld/car/buffer-reader'
import { varint } from 'multiformats'
import { equals } from 'multiformats/bytes'
import { CID } from 'multiformats/cid'
import { type Block, encode, holdsItsHash } from '../objects/block.js'
import { joinBytes, lengthOf } from '../objects/bytes.js'
import { messageOf, PervasiveError } from '../objects/errors.js'

// A CARv1 file with one root, which is also its first block.

export function carHeader(root: CID): Uint8Array {
  return withLength([encode({ version: 1, roots: [root] })])
}

export function carSection({ cid, bytes }: Block): Uint8Array {
  return withLength([cid.bytes, bytes])
}

export function writeCar(root: Block, blocks: readonly Block[]): Uint8Array {
  return joinBytes([carHeader(root.cid), ...[root, ...blocks].map(carSection)])
}

/** Checks every block's hash, and that the file has no byte that `writeCar` would not have written. */
export function readCar(file: Uint8Array): { root: Block; blocks: Block[] } {
  const [root, ...blocks] = parse(file)
  if (root === undefined) throw new PervasiveError('MALFORMED', 'The CAR file holds no blocks')
  const changed = [root, ...blocks].find((block) => !holdsItsHash(block))
  if (changed !== undefined) {
    throw new PervasiveError(
      'INVALID_EVIDENCE',
      `Block ${changed.cid} does not match its hash: it has been changed`
    )
  }
  if (!equals(writeCar(root, blocks), file)) {
    throw new PervasiveError(
      'INVALID_EVIDENCE',
      'The file is not a plain CARv1 whose one root is its first block'
    )
  }
  return { root, blocks }
}

function parse(file: Uint8Array): Block[] {
  try {
    // The reader may bring its own copy of the CID class.
    return CarBufferReader.fromBytes(file)
      .blocks()
      .map(({ cid, bytes }) => ({ cid: CID.decode(cid.bytes), bytes }))
  } catch (cause) {
    throw new PervasiveError('MALFORMED', `This is not a CAR file, or not a whole one: ${messageOf(cause)}`, {
      cause
    })
  }
}

function withLength(pieces: Uint8Array[]): Uint8Array {
  const length = lengthOf(pieces)
  return joinBytes([varint.encodeTo(length, new Uint8Array(varint.encodingLength(length))), ...pieces])
}
