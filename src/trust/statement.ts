import type { Verified } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import type { StatementType } from './interfaces.js'

export const STATEMENT_TYPES = [
  'Attest',
  'Revocation',
  'Succession',
  'PolicyUpdate'
] satisfies StatementType[]

export type Statement = Verified<StatementType>
export type Attest = Verified<'Attest'>
export type Revocation = Verified<'Revocation'>
export type Succession = Verified<'Succession'>

/** What the schemas cannot say. */
export function checkStatement(statement: Statement): Statement {
  const fault = faultOf(statement)
  if (fault === undefined) return statement
  throw new PervasiveError('MALFORMED', `The ${statement.type} ${fault}`)
}

function faultOf(statement: Statement): string | undefined {
  if (statement.audience !== undefined || statement.expiry !== undefined)
    return 'must have no audience or expiry'
  if (statement.type === 'Attest' && (statement.body.agent ?? statement.body.object) === undefined)
    return 'must name an agent or an object'
  if (statement.type === 'Revocation') {
    const { links, body } = statement
    if ((links?.attestation === undefined) === (body.key === undefined))
      return 'must name an attestation or a key, not both'
    if (body.key !== undefined && body.until !== undefined) return 'of a key must have no end'
  }
  if (statement.type === 'Succession') {
    const { predecessor, successor } = statement.body
    if (predecessor === successor) return 'must name two keys'
    if (statement.sender !== (statement.links?.proposal === undefined ? predecessor : successor))
      return 'must be proposed by the old key, and accepted by the new one'
  }
  return undefined
}

/** A revocation outlasts its attestation, so that a clock which is set back a little revives nothing. */
export function hasLapsed(statement: Statement, now: number): boolean {
  if (statement.type === 'Attest') return statement.body.until <= now
  return (
    statement.type === 'Revocation' && (statement.body.until ?? Infinity) + LIMITS.envelopeLifetime <= now
  )
}
