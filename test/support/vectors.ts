import { existsSync, readFileSync } from 'node:fs'

export const fromBase64 = (text) => new Uint8Array(Buffer.from(text, 'base64'))
export const fromHex = (text) => new Uint8Array(Buffer.from(text, 'hex'))

export function ownVectors(name) {
  return JSON.parse(readFileSync(new URL(`../../protocols/vectors/${name}.json`, import.meta.url), 'utf8'))
}

/** Other people's vectors lie beside the checkout, not in it. Without them the test is skipped, except in CI. */
export function publicVectors(name, { skip }) {
  const path = new URL(`../../../shared/vectors/${name}`, import.meta.url)
  if (!existsSync(path) && !process.env.REQUIRE_PUBLIC_VECTORS) skip(`../shared/vectors/${name} is not there`)
  return readFileSync(path, 'utf8').trim()
}
