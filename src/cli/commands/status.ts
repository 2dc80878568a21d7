import type { Command } from 'commander'
import type { Status } from '../../daemon/routes/node.js'
import type { Finding, PeerInfo } from '../../network/interfaces.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { count, table } from '../terminal.js'

export function define(program: Command): void {
  addCommand(program, 'stop', 'stop the daemon, and return once its folder is free', ['stop']).action(
    action(stop)
  )
  addCommand(program, 'status', "show the node's identity, addresses and capabilities", [
    'status',
    'status --json'
  ]).action(action(status))
  addCommand(program, 'peers', 'list the connected nodes', ['peers']).action(action(peers))
  addCommand(program, 'doctor', 'say why the node is alone or unreachable, and what to do', [
    'doctor'
  ]).action(action(doctor))
}

async function stop(session: Session): Promise<void> {
  const result = await new Client(session).json({ path: '/v1/stop', body: {} })
  await session.out.result(result, () => ['Stopped.'])
}

async function status(session: Session): Promise<void> {
  const result = await new Client(session).json<Status>({ path: '/v1/status' })
  const provided = result.capabilities.map(({ name, version }) => `${name} ${version}`)
  await session.out.result(result, () =>
    table([
      ['did', result.did],
      ...result.addresses.map((address) => ['address', address]),
      ['api', result.api],
      ['gateway', result.gateway === result.api ? undefined : result.gateway],
      ['folder', session.dir],
      [
        'network',
        `${result.network}, ${result.private ? 'private ' : ''}overlay ${result.overlay}, ${result.exposed ? 'beyond loopback' : 'loopback only'}`
      ],
      ['peers', result.peers],
      ['catalog', `${count(result.catalog, 'advert')} of other nodes`],
      ...(provided.length > 0 ? provided : ['nothing']).map((capability) => ['provides', capability]),
      ...result.bridges.map(({ protocol, source, prefix, capabilities }) => [
        'bridge',
        `${protocol} ${source}${prefix === undefined ? '' : ` as ${prefix}.*`}, ${count(capabilities.length, 'capability', 'capabilities')}`
      ]),
      ['running', count(result.running, 'task')],
      ['log', count(result.log, 'entry', 'entries')]
    ])
  )
  for (const { warning } of [...result.programs, ...result.bridges])
    if (warning !== undefined) session.out.note(`Warning: ${warning}`)
}

async function peers(session: Session): Promise<void> {
  const result = await new Client(session).json<{ peers: PeerInfo[] }>({ path: '/v1/peers' })
  await session.out.result(result, () =>
    table(result.peers.map(({ did, route, since, address }) => [did, route, `since ${since}`, address]))
  )
  if (result.peers.length === 0) session.out.note(`No peers. To see why: ${session.suggest('doctor')}`)
}

async function doctor(session: Session): Promise<void> {
  const result = await new Client(session).json<{ findings: Finding[] }>({ path: '/v1/doctor' })
  await session.out.result(result, () =>
    table(
      result.findings.flatMap(({ status, check, message, advice }) => [
        [status, check, message],
        ['', '', advice]
      ])
    )
  )
  if (result.findings.some(({ status }) => status === 'problem')) process.exitCode = 1
}
