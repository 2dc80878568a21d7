import { randomBytes } from 'node:crypto'
import { equals } from 'multiformats/bytes'
import type { CID } from 'multiformats/cid'
import { checkOptions, dids, invalidArgument, wholeNumber } from '../../objects/arguments.js'
import { blockOf, decodeCanonical, encode } from '../../objects/block.js'
import { PervasiveError } from '../../objects/errors.js'
import type { Genesis, Ticket } from '../../objects/generated/types.js'
import { OVERLAY_LIMITS } from '../../objects/limits.js'
import { sha256 } from '../../objects/sha256.js'
import { hasShape, shaped } from '../../objects/shape.js'
import type { Curators, OverlayOptions } from './views.js'

const KEY_BYTES = 32

/** By default half the curators, rounded up: with two or more, one lost key stops nothing. */
export function curatorsFrom(names: readonly string[], threshold: unknown): Curators {
  const curators = [...new Set(names)].sort()
  wholeNumber('The number of curators', curators.length, 1, OVERLAY_LIMITS.curators)
  return {
    curators,
    threshold: wholeNumber('threshold', threshold ?? Math.ceil(curators.length / 2), 1, curators.length)
  }
}

/** No curator has two votes, and the threshold can be reached. */
export function isSound({ curators, threshold }: Curators): boolean {
  return threshold <= curators.length && curators.every((did, index) => did > (curators[index - 1] ?? ''))
}

/** Checks what it can at once, and gives the function that makes the founder's ticket. */
export function planOverlay(name: string, options: OverlayOptions): (founder: string) => Ticket {
  checkOptions('createOverlay', options, ['curated', 'curators', 'threshold', 'lease'])
  const { longestLease, shortestLease } = OVERLAY_LIMITS
  if (!hasShape('Label', name) || name.trim() === '')
    throw invalidArgument("An overlay's name is one line of up to 200 characters")
  const { curated = false } = options
  if (typeof curated !== 'boolean') throw invalidArgument('curated must be true or false')
  const lease = wholeNumber('lease (ms)', options.lease ?? OVERLAY_LIMITS.lease, shortestLease, longestLease)
  const others = dids('curators', options.curators ?? [])
  if (options.threshold !== undefined) wholeNumber('threshold', options.threshold, 1, others.length + 1)
  return (founder) => {
    const key = randomBytes(KEY_BYTES)
    const curators = curatorsFrom([founder, ...others], options.threshold)
    const genesis = encode({ name, ...curators, curated, lease, keyHash: sha256(key) } satisfies Genesis)
    return { genesis, key, contacts: [], proof: [] }
  }
}

/** A ticket's genesis, and its CID. The key must be the one that it commits to. */
export function genesisOf({ genesis: bytes, key }: Ticket): Genesis & { cid: CID } {
  const genesis = shaped('Genesis', decodeCanonical(bytes, 'The genesis', OVERLAY_LIMITS.amendmentBytes * 2))
  if (!isSound(genesis)) throw new PervasiveError('MALFORMED', 'The genesis has no sound list of curators')
  if (key.length !== KEY_BYTES || !equals(sha256(key), genesis.keyHash))
    throw new PervasiveError('MALFORMED', "The network key is not the overlay's")
  return { ...genesis, cid: blockOf(bytes).cid }
}
