import { bytesToHex } from '@noble/hashes/utils.js'

// One call to the system's generator costs as much as a hash, and every call needs several nonces.
const pool = new Uint8Array(4096)
let used = pool.length

/** 16 random bytes: a nonce or a salt. */
export function random128(): Uint8Array {
  if (used === pool.length) {
    crypto.getRandomValues(pool)
    used = 0
  }
  used += 16
  return pool.slice(used - 16, used)
}

export function newTraceId(): string {
  return bytesToHex(random128())
}
