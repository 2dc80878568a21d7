import { base32 } from 'multiformats/bases/base32'
import { equals } from 'multiformats/bytes'
import { invalidArgument } from '../../objects/arguments.js'
import { decode, encode } from '../../objects/block.js'
import { joinBytes } from '../../objects/bytes.js'
import { messageOf } from '../../objects/errors.js'
import type { Ticket } from '../../objects/generated/types.js'
import { OVERLAY_LIMITS } from '../../objects/limits.js'
import { sha256 } from '../../objects/sha256.js'
import { shaped } from '../../objects/shape.js'
import { genesisOf } from './genesis.js'

const PREFIX = 'pervasive1'
const CHECKSUM_BYTES = 4

const checksum = (bytes: Uint8Array): Uint8Array => sha256(bytes).subarray(0, CHECKSUM_BYTES)

/** Letters and digits only, so that no shell, mail or chat program alters it, and a double click selects it. */
export function writeTicket(ticket: Ticket): string {
  const bytes = encode(ticket)
  return PREFIX + base32.baseEncode(joinBytes([bytes, checksum(bytes)]))
}

/** No error quotes the text, which is a secret. */
export function readTicket(pasted: unknown): Ticket {
  const { ticketText } = OVERLAY_LIMITS
  if (typeof pasted !== 'string' || pasted.length > ticketText)
    throw invalidArgument(`A ticket is text of up to ${ticketText} characters`)
  const text = pasted.replace(/#.*|[\s\p{Cf}]/gu, '').toLowerCase()
  if (/^pervasive[2-9]/.test(text))
    throw invalidArgument('A newer version made this ticket. Upgrade pervasive-link.')
  if (!text.startsWith(PREFIX)) {
    const advice = 'A curator makes one with "pervasive overlay invite".'
    throw invalidArgument(`That is not a ticket, which starts with "${PREFIX}". ${advice}`)
  }
  const bytes = checked(text.slice(PREFIX.length))
  if (bytes === undefined)
    throw invalidArgument('The ticket is cut short or mistyped. Copy the whole of it again.')
  try {
    const ticket = shaped('Ticket', decode(bytes, 'The ticket', ticketText))
    genesisOf(ticket)
    return ticket
  } catch (error) {
    throw invalidArgument(`The ticket is not valid: ${messageOf(error)}. Ask a curator for another.`)
  }
}

function checked(text: string): Uint8Array | undefined {
  try {
    const whole = base32.baseDecode(text)
    const bytes = whole.subarray(0, -CHECKSUM_BYTES)
    return equals(checksum(bytes), whole.subarray(-CHECKSUM_BYTES)) ? bytes : undefined
  } catch {
    return undefined
  }
}
