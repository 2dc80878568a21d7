import type { Listing } from './listing.js'

/** Text that sorts listings by name, then newest version first, then by contract and provider. */
export function orderKey(listing: Listing, secret = false): string {
  // A secret entry stands beside the withdrawal that other nodes are given.
  return [contractOrderKey(listing), listing.provider + (secret ? '.' : '')].join('\0')
}

/** Sorts after every listing of this contract, and before those of the next. */
export function pastContract(listing: Listing): string {
  return `${contractOrderKey(listing)}\u0001`
}

function contractOrderKey({ contract, cid }: Listing): string {
  return [contract.name, reversed(precedence(contract.version)), cid].join('\0')
}

/** Printable ASCII that sorts as SemVer 2.0.0, section 11, says. No result is the start of another. */
function precedence(version: string): string {
  const [core = '', ...rest] = version.replace(/\+.*/, '').split('-')
  const number = (digits: string): string => String.fromCharCode(0x21 + digits.length) + digits
  const identifier = (text: string): string => (/^\d+$/.test(text) ? `1${number(text)}` : `2${text}!`)
  const prerelease = rest.length === 0 ? '3' : `${rest.join('-').split('.').map(identifier).join('')}0`
  return core.split('.').map(number).join('') + prerelease
}

function reversed(text: string): string {
  return String.fromCharCode(...Array.from(text, (character) => 0x21 + 0x7e - character.charCodeAt(0)))
}

/** The first index at which `isPast` holds, in a list where it then holds to the end. */
export function firstIndex<Item>(items: readonly Item[], isPast: (item: Item) => boolean): number {
  let [low, high] = [0, items.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    const item = items[middle]
    if (item === undefined || isPast(item)) high = middle
    else low = middle + 1
  }
  return low
}
