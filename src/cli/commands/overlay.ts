import type { Command } from 'commander'
import { namesLoopback } from '../../objects/loopback.js'
import type { Member, OverlayApi, OverlayInfo, OverlayOptions } from '../../trust/overlay/views.js'
import { readArgument } from '../call-input.js'
import type { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { using, whileStopped } from '../reach.js'
import { describeDuration } from '../rulings.js'
import { count, table } from '../terminal.js'
import { did, dids, duration, notEmpty, wholeNumber } from '../values.js'

const THRESHOLD = 'how many curators it takes to change the curators (default: half, rounded up)'

const library = (): Promise<typeof import('../../node/overlay.js')> => import('../../node/overlay.js')

export function define(program: Command): void {
  const overlay = addCommand(
    program,
    'overlay',
    'create, join or manage a network that only invited nodes enter',
    [
      'overlay create clinic --dir ./curator',
      'overlay invite --dir ./curator',
      'overlay join TICKET --dir ./member'
    ]
  )
  addCommand(overlay, 'create', 'make a stopped node the curator of a new private overlay', [
    'overlay create clinic',
    'overlay create bank --curated --curator did:key:z6Mk… --threshold 2 --lease 1h'
  ])
    .argument('<name>', 'what to call it', notEmpty)
    .option('--curated', 'list only capabilities that a curator has attested with approved=true')
    .option('--curator <did>', 'another curator, who needs a ticket too; repeatable', dids)
    .option('--threshold <n>', THRESHOLD, wholeNumber)
    .option(
      '--lease <time>',
      'how long a membership lasts unless a curator renews it (default: 24h)',
      duration
    )
    .action(action(create))
  addCommand(overlay, 'invite', 'print a ticket, which is as secret as a password', [
    'overlay invite --expires 1h',
    'overlay invite did:key:z6Mk…'
  ])
    .argument('[did]', 'whom it admits, as "key show" prints it (default: whoever redeems it first)', did)
    .option('--expires <time>', 'for a ticket without a DID (default: 24h)', duration)
    .action(action(invite))
  addCommand(overlay, 'join', "set a stopped node up in a ticket's overlay", [
    'overlay join TICKET',
    'overlay join @ticket.txt'
  ])
    .argument('<ticket>', 'from "overlay invite"; @FILE for a file; - for stdin', notEmpty)
    .action(action(join))
  addCommand(overlay, 'revoke', 'shut a member out, for good', ['overlay revoke did:key:z6Mk…'])
    .argument('<did>', 'the member', did)
    .action(action(revoke))
  addCommand(overlay, 'members', 'list the members, curators first', ['overlay members']).action(
    action(members)
  )
  addCommand(overlay, 'show', "show the overlay, its curators and this node's standing", [
    'overlay show'
  ]).action(action(show))
  addCommand(overlay, 'curators', 'vote for these curators in place of the present ones', [
    'overlay curators did:key:z6MkA… did:key:z6MkB… did:key:z6MkC… --threshold 2'
  ])
    .argument('<did...>', 'all of them, those that stay too', dids)
    .option('--threshold <n>', THRESHOLD, wholeNumber)
    .action(action(amend))
}

async function create(
  session: Session,
  { curator: curators, ...options }: Omit<OverlayOptions, 'curators'> & { curator?: string[] },
  name: string
): Promise<void> {
  const { createOverlay } = await library()
  await print(
    session,
    await whileStopped(session, (dir) => createOverlay(dir, name, { ...options, curators }))
  )
  session.out.note(`Next: ${session.suggest('start')}, and then ${session.suggest('overlay', 'invite')}`)
}

async function join(session: Session, _: unknown, ticket: string): Promise<void> {
  const [{ joinOverlay }, { text }] = await Promise.all([library(), readArgument(ticket)])
  const info = await whileStopped(session, (dir) => joinOverlay(dir, text))
  await print(session, info)
  if (info.status === 'unredeemed')
    session.out.warn("The ticket's issuer did not answer. Once this node is started, it goes on trying.")
  session.out.note(`Next: ${session.suggest('start')}`)
}

async function invite(
  session: Session,
  options: { expires?: number },
  guest: string | undefined
): Promise<void> {
  const { out } = session
  const invitation = await withOverlay(session, (overlay) => overlay.invite({ ...options, did: guest }))
  await out.result(invitation, () => [invitation.ticket])
  out.note(
    `It admits ${guest ?? `one node, until ${invitation.expires}`}. It holds the network key: send it as you would a password.`,
    'Next, for the invited node: pervasive overlay join TICKET'
  )
  if (invitation.addresses.every(namesLoopback))
    out.note(
      'It has no address for another machine. For that, start this node with --network lan, and invite again.'
    )
}

async function revoke(session: Session, _: unknown, member: string): Promise<void> {
  const { known } = await withOverlay(session, (overlay) => overlay.revoke(member))
  await session.out.result({ revoked: member, known }, () => [`Revoked ${member}.`])
  if (!known) session.out.warn(`${member} was never a member, as far as this node knows. Check the DID.`)
}

async function members(session: Session): Promise<void> {
  const all = await withOverlay(session, (overlay) => overlay.members())
  const remark = ({ successor, expires }: Member): string =>
    successor === undefined ? (expires === undefined ? '' : `lease until ${expires}`) : `by ${successor}`
  await session.out.result({ members: all }, () =>
    table(
      all.map((member) => [
        member.did,
        member.curator ? 'curator' : 'member',
        member.status,
        member.connected ? 'connected' : '',
        remark(member)
      ])
    )
  )
}

async function show(session: Session): Promise<void> {
  await print(session, await withOverlay(session, (overlay) => overlay.info()))
}

async function amend(session: Session, options: { threshold?: number }, curators: string[]): Promise<void> {
  const { missing } = await withOverlay(session, (overlay) => overlay.amend({ curators, ...options }))
  await session.out.result({ missing }, () => [
    missing === 0
      ? 'These are the curators now.'
      : `Voted. ${count(missing, 'more curator')} must cast the same vote.`
  ])
}

function print({ out }: Session, info: OverlayInfo): Promise<void> {
  return out.result(info, () =>
    table([
      ['overlay', info.name],
      ['id', info.id],
      ['did', info.did],
      ['status', info.status],
      ['curated', info.curated ? 'yes' : 'no'],
      ['lease', describeDuration(info.lease)],
      ...info.curators.map((curator) => ['curator', curator]),
      ['threshold', info.threshold],
      ...info.proposals.map(({ curators, threshold, votes }) => [
        'proposed',
        `${curators.join(' ')} --threshold ${threshold}  (${count(votes.length, 'vote')})`
      ])
    ])
  )
}

type Overlay = OverlayApi & { close?(): Promise<void> }

function withOverlay<Result>(session: Session, use: (overlay: Overlay) => Promise<Result>): Promise<Result> {
  return using(session, { running: throughDaemon, stopped: (dir) => openStopped(session, dir) }, use)
}

async function openStopped({ out }: Session, dir: string): Promise<Overlay> {
  const overlay = await (await library()).openOverlay(dir)
  const unheard = <Result>(result: Result): Result => {
    out.warn('The daemon is stopped. No member hears of this until it is started.')
    return result
  }
  return {
    ...overlay,
    revoke: (member) => overlay.revoke(member).then(unheard),
    amend: (change) => overlay.amend(change).then(unheard)
  }
}

function throughDaemon(client: Client): Overlay {
  return {
    info: () => client.json({ path: '/v1/overlay' }),
    members: async () => (await client.json<{ members: Member[] }>({ path: '/v1/overlay/members' })).members,
    invite: (options = {}) => client.json({ path: '/v1/overlay/invite', body: options }),
    revoke: (member) => client.json({ path: '/v1/overlay/revoke', body: { did: member } }),
    amend: (change) => client.json({ path: '/v1/overlay/curators', body: change })
  }
}
