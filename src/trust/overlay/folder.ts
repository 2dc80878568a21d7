import type { CID } from 'multiformats/cid'
import { decode, encode } from '../../objects/block.js'
import type { Shapes, Ticket } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { shaped } from '../../objects/shape.js'
import type { Store } from '../../store/store.js'

/** The id of the private overlay that the store's node belongs to. */
export function overlayOf(store: Store): string | undefined {
  return store.linked('overlay', 'id')?.toString()
}

/** The ticket by which the store's node came in. That of an overlay's founder names nobody. */
export function ticketOf(store: Store): Ticket | undefined {
  const id = overlayOf(store)
  return id === undefined ? undefined : stored('Ticket', store.record('overlay', 'ticket'))
}

/** From this write on, the node starts in that overlay. */
export function settleIn(store: Store, id: CID, ticket: Ticket): Promise<void> {
  return store.commit({
    records: [
      { table: 'overlay', name: 'id', value: id.bytes },
      { table: 'overlay', name: 'ticket', value: encode(ticket) }
    ]
  })
}

export function stored<Name extends keyof Shapes>(shape: Name, bytes: Uint8Array | undefined): Shapes[Name] {
  const what = "The private overlay's record"
  return shaped(shape, bytes && decode(bytes, what, LIMITS.frameBytes), 'STORE_DAMAGED', what)
}

/** One overlay's records. They are kept under its id, so that a join that failed leaves nothing to the next. */
export class Archive {
  #saved = Promise.resolve()

  constructor(
    private readonly store: Store,
    private readonly id: string
  ) {}

  read(name: string): Uint8Array | undefined {
    return this.store.record('overlay', `${this.id}/${name}`)
  }

  /** The records named `folder/…`, in the order of their names. */
  async list(folder: string): Promise<{ name: string; value: Uint8Array }[]> {
    const records = []
    for await (const record of this.store.records('overlay', `${this.id}/${folder}`)) records.push(record)
    return records.reverse()
  }

  /** What is written in one turn of the event loop reaches the disk together. Undefined removes the record. */
  write(name: string, value: Uint8Array | undefined): void {
    this.#saved = this.store.commit({ records: [{ table: 'overlay', name: `${this.id}/${name}`, value }] })
    // A store that has failed refuses every later write too, so whoever waits next is told.
    this.#saved.catch(() => {})
  }

  /** Resolves once everything written so far is on disk. */
  saved(): Promise<void> {
    return this.#saved
  }
}
