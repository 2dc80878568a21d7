import type { CID } from 'multiformats/cid'
import { invalidArgument } from '../objects/arguments.js'
import { parseCid } from '../objects/block.js'
import { PervasiveError } from '../objects/errors.js'
import type { Port, Price } from '../objects/generated/types.js'
import { formatPrice } from '../objects/price.js'
import { printable } from '../schema/printable.js'
import type { Context } from './context.js'
import type { Listing } from './listing.js'

/** A whole CID would take more tokens than the rest of its line. These characters hold 57 bits of the digest. */
const SHORT_LENGTH = 19
const SHORT_CID = /^(?:cid:)?(bafyrei[a-h][a-z2-7]{11})$/
const NAME_LENGTH = 64
const SUMMARY_LENGTH = 60

/** `CID name@version input>output price "summary"`. A provider's own words cannot break out of their field. */
export function compactLine({ cid, contract, advert }: Listing, price: Price): string {
  const { name, version, description, io } = contract
  const shown = printable(name, NAME_LENGTH)
  const [sentence = ''] = printable(description.slice(0, 4 * SUMMARY_LENGTH), Infinity).split(
    /(?<=\p{L}{3})\. /u,
    1
  )
  return [
    cid.toString().slice(0, SHORT_LENGTH),
    `${/^[\p{L}\p{N}._/-]+$/u.test(shown) ? shown : JSON.stringify(shown)}@${version}`,
    `${typesOf(io.input)}>${typesOf(io.output)}`,
    formatPrice(price),
    ...(advert.body.deprecated ? ['deprecated'] : []),
    ...(sentence === '' ? [] : [JSON.stringify(printable(sentence.replace(/\.$/, ''), SUMMARY_LENGTH))])
  ].join(' ')
}

function typesOf(ports: Port[]): string {
  const short = ({ type }: Port): string =>
    type
      .toLowerCase()
      .replace(/ *;.*/, '')
      .replace(/^text\/plain$/, 'text')
      .replace(/^application\/(?=\w)/, '')
      .slice(0, 32)
  const [first, second, ...rest] = new Set(ports.map(short))
  return [first, second, rest.length > 0 ? '…' : undefined].filter((type) => type !== undefined).join('|')
}

/** A contract's CID, in full, as a compact listing gives it, or by its label. Undefined if `text` is none of these. */
export function contractCid({ catalog, holdings }: Context, text: string): CID | undefined {
  const short = SHORT_CID.exec(text)?.[1]
  if (short === undefined) return parseCid(text) ?? holdings?.labelledContract(text)?.cid
  let found: CID | undefined
  for (const { listing } of catalog.entries()) {
    if (!listing.cid.toString().startsWith(short)) continue
    if (found?.equals(listing.cid) === false)
      throw invalidArgument(`Several contracts begin with ${short}. Give the whole CID.`)
    found = listing.cid
  }
  if (found !== undefined) return found
  throw new PervasiveError(
    'NOT_FOUND',
    `This node knows no contract that begins with ${short}. Browse again, or give the whole CID.`
  )
}
