import type { NetworkOptions } from '../network/interfaces.js'
import { LIMITS } from '../objects/limits.js'
import { readDuration } from '../policy/duration.js'
import { readSize } from '../text/size.js'
import type { GatewaySettings } from './gateway/settings.js'
import { A2A_BRIDGE, HTTP_BRIDGE, MCP_PROGRAM, REGISTRATION } from './request-shapes.js'
import { choice, closed, either, flag, integer, list, type Shape, text, type ValueOf } from './shape.js'
import type { Readers } from './shaped-entry.js'

const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const

/** What a flag, a variable and a key of the file can each set. */
export interface Settings extends NetworkOptions, GatewaySettings {
  /** The port of the HTTP API, on loopback. Default: a free one. */
  apiPort?: number
  /** The milliseconds that running tasks get to end when the daemon stops. */
  drain?: number
  /** DIDs that co-sign this node's checkpoints. */
  witnesses?: string[]
  logLevel?: (typeof LOG_LEVELS)[number]
}

/** A number, which may be written with a unit. */
function measure(description: string, limits: object): Shape<number> {
  return { anyOf: [integer(undefined, { ...limits }), text(undefined, { pattern: '^[\\d.]' })], description }
}

const DRAIN = measure('How long running tasks get to end at a stop, such as 30s. Default: 5s.', {
  maximum: LIMITS.longestTask
})
const TIME = measure('A time such as 30s or 5m, or milliseconds.', { minimum: 1 })
const MEMORY = measure('A size such as 512MiB, or bytes. Linux only.', { minimum: 1 })
const OUTPUT = measure('A size such as 64MiB, or bytes.', { maximum: LIMITS.transferBytes })

const readTime = (written: string): number => readDuration(/^\d+$/.test(written) ? `${written}ms` : written)

export const READERS: Readers = new Map([
  [DRAIN, readTime],
  [TIME, readTime],
  [MEMORY, readSize],
  [OUTPUT, readSize]
])

export const SETTINGS = {
  network: choice(['local', 'lan', 'public'], 'How far to reach. Default: local.'),
  overlay: text("The open overlay to join. Default: the folder's private one, or main."),
  listen: list(text(), 'Multiaddrs to listen on. Default: the port of last time.'),
  announce: list(text(), 'Multiaddrs to tell others in place of those.'),
  peers: list(text(), 'Multiaddrs of the nodes to join.'),
  bootstrap: flag('Serve others as a bootstrap peer and relay.'),
  rendezvous: list(
    text(),
    'For the public network: the way into the DHT. Default: the IPFS bootstrap peers.'
  ),
  witnesses: list(text(), "DIDs of the nodes that co-sign this node's log."),
  gateway: text('HOST:PORT at which to serve MCP and A2A too, without the HTTP API.'),
  publicUrl: text('The base URL at which MCP and A2A clients reach this node.'),
  expose: list(text(), 'What they get as tools and skills: names, or prefixes such as text.*.'),
  pushAllow: list(text(), 'The origins to which A2A push notifications may go.'),
  gatewayProviders: list(text(), 'Who may get their input: DIDs, or anyone.'),
  apiPort: integer('The port of the HTTP API, on loopback. Default: a free one.', { maximum: 65_535 }),
  drain: DRAIN,
  logLevel: choice(LOG_LEVELS, 'The least that is logged. Default: info.')
} satisfies { [Key in keyof Required<Settings>]: Shape<Settings[Key]> }

const IN_FILE: Record<string, Shape> = {
  cwd: text("The folder to run in, relative to this file. Default: this file's."),
  maxTime: TIME,
  maxMemory: MEMORY,
  maxOutput: OUTPUT,
  rateLimit: closed({ tasks: integer('How many one caller may start.'), per: TIME })
}

type InFile<Request> = Omit<Request, 'cwd'> & { cwd?: string }

/** A request of the HTTP API, as it is written in the file. */
function inFile<Request>({ properties = {}, required = [] }: Shape<Request>): Shape<InFile<Request>> {
  return {
    type: 'object',
    properties: Object.fromEntries(
      Object.entries(properties).map(([key, own]) => [key, IN_FILE[key] ?? own])
    ),
    required: required.filter((key) => key !== 'cwd'),
    additionalProperties: false
  }
}

/** The policy's own reader checks what these mean. */
const POLICY = closed(
  { name: text('Also its label.') },
  {
    version: text(),
    description: text(),
    scope: choice(['agent', 'capability', 'task', 'trace', 'jurisdiction']),
    mode: choice(['enforce', 'observe']),
    retention: either([text('A time such as 30d.'), integer()]),
    rules: list(
      closed({ id: text(), stage: choice(['pre', 'run', 'post']), require: text('CEL.') }, { reason: text() })
    )
  }
)
const POLICY_PATH = text('A policy file, relative to this one.')

const section = <Item>(items: Shape<Item>, description: string): Shape<Item[]> =>
  list(items, description, { default: [] })

/** docs/settings.schema.json is written from this. */
export const SETTINGS_FILE = closed(
  {},
  {
    $schema: text('For editors.'),
    ...SETTINGS,
    capabilities: section(inFile(REGISTRATION), 'Programs to serve.'),
    bridges: {
      default: {},
      ...closed(
        {},
        {
          mcp: section(
            either([inFile(MCP_PROGRAM), inFile(A2A_BRIDGE)]),
            'MCP servers whose tools to serve.'
          ),
          a2a: section(inFile(A2A_BRIDGE), 'A2A agents whose skills to serve.'),
          http: section(inFile(HTTP_BRIDGE), 'HTTP endpoints to serve.')
        }
      )
    },
    policies: section(
      either([POLICY_PATH, closed({ file: POLICY_PATH }, { label: text('Default: its name.') }), POLICY]),
      'Policies to sign and keep in force.'
    )
  }
)

export type SettingsFile = ValueOf<typeof SETTINGS_FILE>
