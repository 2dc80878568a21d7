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

const DIGITS = '0123456789abcdef'

/** Made whole, since a text that is added up from pieces has to be joined again wherever it is read. */
export function newTraceId(): string {
  const digits = []
  for (const byte of random128()) digits.push(DIGITS.charCodeAt(byte >> 4), DIGITS.charCodeAt(byte & 15))
  return String.fromCharCode(...digits)
}
