import { bytesToHex, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import type { Block } from '../../objects/block.js'
import { sha256 } from '../../objects/sha256.js'

const ID_BYTES = 16

/** Something that the roll holds, and the envelopes that show it. */
export interface Entry {
  /** The same on every node that holds it, whichever envelopes showed it there. */
  fact: string
  envelopes: readonly Block[]
}

/** Lets two nodes find what the other lacks: one digest if nothing, and otherwise 16 bytes for each entry. */
export class Inventory {
  readonly ids: Uint8Array
  readonly digest: Uint8Array
  readonly #entries: Map<string, Entry>

  constructor(entries: Entry[]) {
    const idOf = ({ fact }: Entry): string => bytesToHex(sha256(utf8ToBytes(fact)).subarray(0, ID_BYTES))
    this.#entries = new Map(entries.map((entry) => [idOf(entry), entry]))
    this.ids = hexToBytes([...this.#entries.keys()].sort().join(''))
    this.digest = sha256(this.ids)
  }

  /** The envelopes of the entries that are not among a peer's `ids`, in the order of the entries. */
  beyond(ids: Uint8Array = new Uint8Array()): Uint8Array[] {
    const lacking = new Map(this.#entries)
    for (let at = 0; at < ids.length; at += ID_BYTES)
      lacking.delete(bytesToHex(ids.subarray(at, at + ID_BYTES)))
    return [...lacking.values()].flatMap(({ envelopes }) => envelopes.map(({ bytes }) => bytes))
  }
}
