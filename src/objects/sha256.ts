import { sha256 as portableSha256 } from '@noble/hashes/sha2.js'

// Looked up, not imported, so that the same file loads in a browser.
const platform = globalThis.process?.getBuiltinModule?.('node:crypto')

export const sha256: (data: Uint8Array) => Uint8Array =
  platform === undefined ? portableSha256 : (data) => plain(platform.hash('sha256', data, 'buffer'))

function plain({ buffer, byteOffset, byteLength }: Uint8Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength)
}
