/**
 * Bytes that stand for an input or output as they are, such as a file's. They are read as the
 * contract's type says: as UTF-8 text, as JSON, or not at all. `type` picks among alternatives.
 */
export class Content {
  constructor(
    readonly data: Uint8Array,
    readonly type?: string
  ) {}
}
