import type { Command } from 'commander'
import type { Attestation, Claims, Revoked, TrustedIssuer, TrustExplanation } from '../../trust/views.js'
import { claims, describeClaims } from '../claims.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeAttestation } from '../rulings.js'
import { indent, table } from '../terminal.js'
import { did, expiry, reference } from '../values.js'

const SUBJECT = "a DID, or a contract's or a receipt's CID"

export function define(program: Command): void {
  const attest = addCommand(program, 'attest', 'sign claims about an agent, a contract or a receipt', [
    'attest did:key:z6Mk… region=eu role=doctor --expires 90d',
    'attest bafyrei… approved=true',
    'attest bafyrei… accuracy=0.93 --provider did:key:z6Mk…',
    'attest list'
  ])
    .usage('<subject> <key=value...> [options] | list | revoke')
    .argument('<subject>', SUBJECT, reference)
    .argument(
      '<key=value...>',
      'text, a number, true, false or a JSON list; the whole overlay can read it',
      claims
    )
    .option('--expires <when>', 'a time from now, or a date (default: 30d)', expiry)
    .option('--provider <did>', "with a contract: the claims are about this node's serving of it", did)
    .action(action(sign))
  addCommand(attest, 'list', 'list the attestations that this node holds, newest first', [
    'attest list',
    'attest list did:key:z6Mk…'
  ])
    .argument('[subject]', SUBJECT, reference)
    .action(action(attestations))
  addCommand(attest, 'revoke', "withdraw one of this node's attestations, for good", [
    'attest revoke bafyrei…'
  ])
    .argument('<cid>', "the attestation's CID", reference)
    .action(action(revoke))

  const trust = addCommand(program, 'trust', "show a DID's score in parts, or change whom this node trusts", [
    'trust did:key:z6Mk…',
    'trust add did:key:z6Mk…',
    'trust list'
  ])
    .usage('<did> [options] | add | remove | list')
    .argument('<did>', 'whose score to show', did)
    .action(action(explain))
  addCommand(trust, 'add', 'believe its claims and revocations, and let input go to it unasked', [
    'trust add did:key:z6Mk…'
  ])
    .argument('<did>', 'whom to trust', did)
    .action(action(add))
  addCommand(trust, 'remove', 'undo that', ['trust remove did:key:z6Mk…'])
    .argument('<did>', 'whom to trust no longer', did)
    .action(action(remove))
  addCommand(trust, 'list', "list whom this node trusts, beside itself and its overlay's curators", [
    'trust list'
  ]).action(action(trusted))
}

async function sign(
  session: Session,
  options: { expires?: string | number; provider?: string },
  subject: string,
  said: Claims
): Promise<void> {
  const signed = await new Client(session).json<Attestation>({
    path: '/v1/attestations',
    body: { subject, claims: said, ...options }
  })
  await session.out.result(signed, () => [signed.cid])
  session.out.note(
    ...describeHeld(signed),
    `To withdraw it: ${session.suggest('attest', 'revoke', signed.cid)}`
  )
}

async function attestations(session: Session, _: unknown, subject: string | undefined): Promise<void> {
  const result = await new Client(session).json<{ attestations: Attestation[] }>({
    path: '/v1/attestations',
    query: { subject }
  })
  await session.out.result(result, () => result.attestations.flatMap(describeHeld))
  if (result.attestations.length === 0) session.out.note('No attestations.')
}

async function revoke(session: Session, _: unknown, cid: string): Promise<void> {
  const result = await new Client(session).json<Revoked>({ path: '/v1/attestations/revoke', body: { cid } })
  await session.out.result(result, () => [`Revoked ${result.revoked}.`])
}

function describeHeld(held: Attestation): string[] {
  return describeAttestation(held, [
    ['object', held.object],
    ['counts', held.counts ? 'yes' : `no: ${held.reason}`]
  ])
}

async function explain(session: Session, _: unknown, agent: string): Promise<void> {
  const result = await new Client(session).json<TrustExplanation>({ path: `/v1/trust/${agent}` })
  const { score, parts, key, successor, formerly, history } = result
  const signed = (value: number): string => `${value < 0 ? '' : '+'}${value.toFixed(3)}`
  await session.out.result(result, () => [
    `${result.did} scores ${score.toFixed(3)}`,
    ...indent(table(parts.map(({ name, value, reason }) => [signed(value), name, reason]))),
    ...table([
      ['trusted', result.trusted ? 'yes' : 'no'],
      ['key', key],
      ['successor', successor],
      ...formerly.map((former) => ['formerly', former]),
      ['claims', describeClaims(result.claims) || 'none'],
      ['tasks', `${history.completed} completed, ${history.failed} failed, ${history.letDown} let down`]
    ])
  ])
}

async function add(session: Session, _: unknown, agent: string): Promise<void> {
  const result = await new Client(session).json({ path: '/v1/trust', body: { did: agent } })
  await session.out.result(result, () => [`This node now trusts ${agent}.`])
}

async function remove(session: Session, _: unknown, agent: string): Promise<void> {
  const result = await new Client(session).json({ path: '/v1/trust/remove', body: { did: agent } })
  await session.out.result(result, () => [`Removed ${agent}.`])
}

async function trusted(session: Session): Promise<void> {
  const result = await new Client(session).json<{ trusted: TrustedIssuer[] }>({ path: '/v1/trust' })
  await session.out.result(result, () =>
    table(
      result.trusted.map((issuer) => [
        issuer.did,
        issuer.succeeds === undefined ? issuer.source : `succeeds ${issuer.succeeds}`,
        issuer.retired ? 'retired' : ''
      ])
    )
  )
  if (result.trusted.length === 0)
    session.out.note(`Nobody has been added. To trust an issuer: ${session.suggest('trust', 'add', 'DID')}`)
}
