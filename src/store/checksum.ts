import { crc32 } from 'node:zlib'

// classic-level does not let LevelDB check its tables as it reads or compacts them. So every value ends in a
// checksum of its own, which also covers its key.

const CHECKSUM_BYTES = 4

/** The key goes before the value for a moment, since a call of `crc32` costs more than a short row's bytes. */
export function seal(key: Uint8Array, value: Uint8Array): Buffer {
  const end = key.length + value.length
  const row = Buffer.allocUnsafe(end + CHECKSUM_BYTES)
  row.set(key)
  row.set(value, key.length)
  row.writeUInt32BE(crc32(row.subarray(0, end)), end)
  return row.subarray(key.length)
}

/** Undefined if the row has changed. */
export function unseal(key: Uint8Array, { buffer, byteOffset, length }: Uint8Array): Uint8Array | undefined {
  if (length < CHECKSUM_BYTES) return undefined
  const value = new Uint8Array(buffer, byteOffset, length - CHECKSUM_BYTES)
  const checksum = Buffer.from(buffer, byteOffset, length).readUInt32BE(value.length)
  return checksum === (value.length === 0 ? crc32(key) : crc32(value, crc32(key))) ? value : undefined
}
