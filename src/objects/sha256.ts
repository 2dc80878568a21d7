import { sha256 as portableSha256 } from '@noble/hashes/sha2.js'
import { shortBytes } from './slab.js'

// Looked up, not imported, so that the same file loads in a browser.
const platform = globalThis.process?.getBuiltinModule?.('node:crypto')

export const sha256: (data: Uint8Array) => Uint8Array =
  platform === undefined ? portableSha256 : (data) => fromLatin1(platform.hash('sha256', data, 'binary'))

/** A digest is asked for as text, since a Buffer of its own costs more than the hash of a message. */
function fromLatin1(text: string): Uint8Array {
  const bytes = shortBytes(text.length)
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index)
  return bytes
}
