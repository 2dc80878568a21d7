import { sha256 } from '../../objects/sha256.js'

/** A short name that only this very list of names gives, and that shows none of them. */
export function digest(...names: string[]): string {
  return Buffer.from(sha256(Buffer.from(JSON.stringify(names)))).toString('hex', 0, 16)
}
