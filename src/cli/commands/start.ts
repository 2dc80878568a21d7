import { type Command, Option } from 'commander'
import type { Daemon } from '../../daemon/daemon.js'
import type { Settings } from '../../daemon/settings-shape.js'
import type { Configuration } from '../../daemon/settings.js'
import type { Logger } from '../../objects/logger.js'
import { deferred } from '../../objects/waiting.js'
import { shrinkHeap } from '../../system/heap.js'
import { action, addCommand, type Session } from '../command.js'
import { onSignals } from '../signals.js'
import { indent, safeLine, shellWord, table } from '../terminal.js'
import { durationOrZero, notEmpty, port, repeated } from '../values.js'

interface Options extends Omit<Settings, 'peers' | 'witnesses' | 'gatewayProviders'> {
  peer?: string[]
  witness?: string[]
  gatewayProvider?: string[]
  /** The path of a peer list. */
  peers?: string
  config?: string
}

/** By then a daemon has joined its peers, and holds little but its code. */
const SETTLED = 3000

export function define(program: Command): void {
  addCommand(program, 'start', 'run the daemon in the foreground, making a key on first use', [
    'start',
    'start --dir ./second --peer /ip4/127.0.0.1/tcp/4001/p2p/12D3Koo…',
    'start --bootstrap --listen /ip4/0.0.0.0/tcp/4001',
    "start --gateway 127.0.0.1:7701 --public-url https://agent.example.com --expose 'text.*'",
    'start --config settings.yaml --peers peers.txt'
  ])
    .option('--listen <multiaddr>', 'where to listen; repeatable (default: the port of last time)', repeated)
    .option('--announce <multiaddr>', 'what to tell others in place of that; repeatable', repeated)
    .option('--peer <multiaddr>', 'a node to join; repeatable', repeated)
    .option('--peers <file>', 'a list of nodes to join: one multiaddr a line, # for comments')
    .addOption(
      new Option('--network <preset>', 'how far to reach (default: local)').choices([
        'local',
        'lan',
        'public'
      ])
    )
    .option('--overlay <name>', "the open overlay to join (default: the folder's private one, or main)")
    .option('--bootstrap', 'serve others as a bootstrap peer and relay')
    .option('--witness <did>', "a node that co-signs this node's log; repeatable", repeated)
    .option('--api-port <n>', 'the port of the HTTP API, on loopback (default: a free one)', port)
    .option('--gateway <host:port>', 'serve MCP and A2A here too, without the HTTP API')
    .option('--public-url <url>', 'the base URL at which MCP and A2A clients reach this node')
    .option(
      '--expose <pattern>',
      'what they get as tools and skills: a name, or a prefix such as text.*; repeatable',
      repeated
    )
    .option(
      '--gateway-provider <did>',
      'who may get their input: a DID, or "anyone"; repeatable (default: as for call)',
      repeated
    )
    .option(
      '--push-allow <origin>',
      'where A2A push notifications may go; repeatable (default: nowhere)',
      repeated
    )
    .option('--drain <time>', 'how long running tasks get to end when it stops (default: 5s)', durationOrZero)
    .addOption(
      new Option('--log-level <level>', 'the least that is logged (default: info)').choices([
        'debug',
        'info',
        'warn',
        'error',
        'silent'
      ])
    )
    .option(
      '--config <file>',
      "settings in YAML or JSON, which PERVASIVE_* variables and flags override (default: the data folder's settings.yaml)",
      notEmpty
    )
    .action(action(start))
}

async function start(session: Session, options: Options): Promise<void> {
  const {
    file,
    settings: { logLevel = 'info', ...settings },
    declarations,
    warnings
  } = await configurationOf(session, options)
  for (const warning of warnings) session.out.warn(warning)
  const signalled = deferred()
  // Stopping is bounded, so a second signal need not cut it short. `npm run` passes each one on twice.
  const forget = onSignals(['SIGINT', 'SIGTERM'], () => signalled.resolve())
  try {
    const [{ startDaemon }, logger] = await Promise.all([
      import('../../daemon/daemon.js'),
      stderrLogger(logLevel)
    ])
    const daemon = await startDaemon(session.dir, settings, logger, declarations)
    try {
      await announce(session, daemon, file)
      setTimeout(() => void shrinkHeap(), SETTLED).unref()
      await Promise.race([signalled.promise, daemon.stopped])
    } finally {
      await daemon.stop()
    }
    session.out.note('Stopped.')
  } finally {
    forget()
  }
}

async function configurationOf(
  { dir, out }: Session,
  { peer, witness, gatewayProvider, peers: peerList, ...flags }: Options
): Promise<Configuration> {
  const settings: Settings & Pick<Options, 'config'> = {
    ...flags,
    ...(peer && { peers: peer }),
    ...(witness && { witnesses: witness }),
    ...(gatewayProvider && { gatewayProviders: gatewayProvider })
  }
  const { configure, readPeerList } = await import('../../daemon/settings.js')
  if (peerList !== undefined) {
    const listed = await readPeerList(peerList)
    if (listed.length === 0) out.warn(`${peerList} lists no peers.`)
    settings.peers = [...(peer ?? []), ...listed]
  }
  return configure(dir, settings, process.env)
}

async function stderrLogger(least: string): Promise<Logger> {
  const { pino } = await import('pino')
  return pino<never>(
    {
      level: least,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) }
    },
    { write: (line) => process.stderr.write(`${safeLine(line.trimEnd())}\n`) }
  )
}

async function announce(
  { out, suggest }: Session,
  { did, addresses, api, gateway, isPrivate }: Daemon,
  settingsFile: string | undefined
): Promise<void> {
  // Whoever reads through a pipe is a script that waits for this line.
  const line =
    out.json || !process.stdout.isTTY ? JSON.stringify({ did, addresses, api, gateway }) : `Ready as ${did}`
  await out.write(`${line}\n`)
  const join = isPrivate
    ? [suggest('overlay', 'members')]
    : addresses.slice(0, 1).map((address) => `pervasive start --dir ./second --peer ${shellWord(address)}`)
  out.note(
    ...indent(
      table([
        ...addresses.map((address) => ['address', address]),
        ['api', api],
        ['gateway', gateway],
        ['settings', settingsFile]
      ])
    ),
    'Try, in another terminal:',
    ...indent([
      suggest('provide', 'text.shout', '--', 'tr', 'a-z', 'A-Z'),
      suggest('call', 'text.shout', 'hello'),
      ...join
    ])
  )
}
