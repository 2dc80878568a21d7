const LINE_FEED = 0x0a

/** Cuts bytes into lines as they come. */
export class Lines {
  /** Bytes of the line that has not ended. */
  size = 0
  readonly #pending: Uint8Array[] = []

  /** The lines that this piece ends, without their line feeds. */
  take(piece: Uint8Array): Buffer[] {
    const lines: Buffer[] = []
    for (let end; (end = piece.indexOf(LINE_FEED)) >= 0; piece = piece.subarray(end + 1)) {
      this.#pending.push(piece.subarray(0, end))
      lines.push(this.end())
    }
    this.#pending.push(piece)
    this.size += piece.length
    return lines
  }

  /** Ends the line, and gives it. */
  end(): Buffer {
    this.size = 0
    return Buffer.concat(this.#pending.splice(0))
  }
}
