import { InvalidArgumentError } from 'commander'
import { hasCode } from '../objects/errors.js'
import { Client } from './client.js'
import type { Session } from './command.js'
import { reference } from './values.js'

const pathOf = (contract: string): string => `/v1/contracts/${encodeURIComponent(contract)}`

/** The daemon checks it too, but only after the capability has been provided. */
export function label(value: string): string {
  const name = reference(value)
  if (/^\P{Cc}{1,200}$/u.test(name) && !/^baf[a-z2-7]{56}$/.test(name)) return name
  throw new InvalidArgumentError('A label is one line of up to 200 characters that is not itself a CID.')
}

/** Does nothing without a label. */
export async function labelContract(
  session: Session,
  contract: string,
  name: string | undefined
): Promise<void> {
  if (name !== undefined)
    await new Client(session).json({ path: `${pathOf(contract)}/label`, body: { label: name } })
}

export async function isContractLabel(session: Session, word: string): Promise<boolean> {
  try {
    await new Client(session).json({ path: pathOf(word) })
    return true
  } catch (error) {
    if (hasCode(error, 'NOT_FOUND')) return false
    throw error
  }
}
