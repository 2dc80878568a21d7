/**
 * Bytes that stand for an input or output as they are, such as a file's. They are read as the
 * contract's type says: as UTF-8 text, as JSON, or not at all. `type` picks among alternatives.
 * Data given as an async iterable, such as a read stream, never has to fit in memory.
 */
export class Content implements AsyncIterable<Uint8Array> {
  constructor(
    readonly data: Uint8Array | AsyncIterable<Uint8Array>,
    readonly type?: string
  ) {}

  async *[Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    if (this.data instanceof Uint8Array) yield this.data
    else yield* this.data
  }
}

/** Content in a node's store. It goes to a task by its CID, and can be read any number of times. */
export class StoredFile extends Content {
  constructor(
    readonly cid: string,
    readonly size: number,
    type: string | undefined,
    read: () => AsyncIterator<Uint8Array>
  ) {
    super({ [Symbol.asyncIterator]: read }, type)
  }

  toJSON(): { cid: string; size: number; type: string | undefined } {
    return { cid: this.cid, size: this.size, type: this.type }
  }
}
