/** Small, since one piece that is kept holds on to all of it. */
const SLAB_BYTES = 2048

let slab = new ArrayBuffer(SLAB_BYTES)
let used = 0

/**
 * Zeroed room for a hash, a link or a signature. V8 keeps a short array on its own heap, and moves it out at
 * ten times the cost once it is sliced or given to native code. These share a buffer: put no secret in them.
 */
export function shortBytes(length: number): Uint8Array<ArrayBuffer> {
  if (length > SLAB_BYTES) return new Uint8Array(length)
  if (used + length > SLAB_BYTES) {
    slab = new ArrayBuffer(SLAB_BYTES)
    used = 0
  }
  used += length
  return new Uint8Array(slab, used - length, length)
}
