import type { DiscoverQuery } from '../discovery/views.js'
import { LIMITS } from '../objects/limits.js'
import {
  anything,
  choice,
  closed,
  either,
  flag,
  integer,
  list,
  map,
  NULL,
  number,
  type Shape,
  text,
  titled,
  type ValueOf
} from './shape.js'

// These check structure only. What a value means is for the node to check, which it does for every caller.

const AMOUNT = either([number(), text()])

export const PRICE = titled(
  'PriceLike',
  either(
    [AMOUNT, closed({ amount: AMOUNT }, { unit: text() })],
    'A number of credits, or an amount and its unit.'
  )
)

const IO_FORM = either([
  text('A media type. In the settings file, also the path of a JSON Schema.'),
  map(anything(), 'A JSON Schema, or a media `type` with a `schema`.')
])
const IO = titled('Io', either([IO_FORM, list(IO_FORM, 'Alternatives.')]))

export const SIDE_EFFECTS = choice(['none', 'read', 'write'])
const PROVIDERS = either([text(), list(text())], 'A DID, or several.')
export const TIMEOUT = integer('Milliseconds.', { minimum: 1 })

const CLAIM = either([text(), number(), flag()])
export const CLAIMS = titled('Claims', map(either([CLAIM, list(CLAIM)])))

const SLO = closed({}, { latency: integer('Milliseconds.'), availability: number('From 0 to 1.') })

const POLICIES = list(text(), 'Labels or CIDs.')

/** What is asked of a provider. */
const REQUIREMENTS = {
  policies: POLICIES,
  attested: CLAIMS,
  minTrust: number('The least trust score, from 0 to 1.')
}

export const QUERY = titled(
  'Query',
  either([
    text("A name, a dotted prefix such as `finance.*`, a DSL signature, or a contract's CID or label."),
    closed({}, {
      name: text('A name or a dotted prefix.'),
      signature: text('`Summarize` or `Summarize(section)`: the name of a contract, or of its signature.'),
      capability: text("A contract's CID or label."),
      input: IO,
      output: IO,
      schema: text('The CID or label of a schema that the contract uses.'),
      tags: list(text()),
      version: text('A range, such as `^1.2`.'),
      maxPrice: PRICE,
      slo: SLO,
      sideEffects: SIDE_EFFECTS,
      idempotent: flag(),
      features: list(text()),
      text: text('Words to look for in names, tags and descriptions.'),
      provider: PROVIDERS,
      ...REQUIREMENTS
    } satisfies Record<keyof DiscoverQuery, Shape>)
  ])
)

export const LOG_FILTER = {
  peer: text("The other party's DID."),
  since: text('ISO 8601, inclusive.'),
  until: text('ISO 8601, exclusive.')
}
export const PAGE_FILTER = { ...LOG_FILTER, limit: integer('How many in a page.'), cursor: text() }

/** How an Offer is chosen. */
export const CHOICE = {
  provider: PROVIDERS,
  maxPrice: PRICE,
  optimize: titled('Weights', map(number(), 'For price, latency, trust, and attested quality signals.')),
  broadcast: flag('Send the Intent to the whole overlay.'),
  ...REQUIREMENTS
}

export const TASK_OPTIONS = {
  timeout: TIMEOUT,
  trace: text('A W3C trace id to join.'),
  idempotencyKey: text('The same key gives the same task and receipt.')
}

export const CONVERSATION = text('Calls with the same name here go to the same provider.')

export const ENCODING = choice(
  ['base64', 'file'],
  'Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file.'
)

export const INPUT_TYPE = text(
  'The media type of an input given as bytes, where the contract has alternatives.'
)

export const INPUT = {
  input: anything(),
  encoding: ENCODING,
  type: INPUT_TYPE,
  parts: list(
    closed({ value: anything() }, { type: text('A media type.'), encoding: ENCODING }),
    'A multipart input, in place of `input`.'
  )
}

export const CALL = titled(
  'Call',
  closed({ target: QUERY }, { ...INPUT, ...CHOICE, ...TASK_OPTIONS, conversation: CONVERSATION })
)

export const ALLOW = list(
  either([text(), CLAIMS]),
  'Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself.'
)

const NO_NUL = { pattern: '^[^\\u0000]*$' }

const PREFIX = { prefix: text('Text to put before the value, such as `Bearer `.', NO_NUL) }
const SECRET = titled(
  'Secret',
  either([
    text(undefined, NO_NUL),
    closed({ env: text("A variable of the daemon's.") }, PREFIX),
    closed(
      {
        file: text(
          'A file that is read for each use. Its path is absolute, except in the settings file.',
          NO_NUL
        )
      },
      PREFIX
    )
  ])
)

const COMMAND = {
  command: list(text(undefined, NO_NUL), 'The executable and its arguments. No shell is used.', {
    minItems: 1
  }),
  cwd: text('The absolute path of the folder to run in.', NO_NUL)
}
const ENVIRONMENT = {
  path: text("The `PATH` to run with. Default: the daemon's.", NO_NUL),
  env: {
    ...map(either([SECRET, NULL]), "Its environment. `null` takes the daemon's value."),
    propertyNames: { pattern: '^[A-Za-z_]\\w*$' }
  }
}
const URL_TEXT = text('An http or https URL.')
const HEADERS = { ...map(SECRET, 'Sent with each request.'), propertyNames: { pattern: '^[\\w.-]+$' } }

/** Of anything that is registered. */
export const TERMS = {
  concurrency: integer('Tasks that may run at once.'),
  tags: list(text()),
  price: PRICE,
  reserve: PRICE,
  allow: ALLOW,
  rateLimit: closed({ tasks: integer('How many one caller may start.'), per: TIMEOUT }),
  policies: POLICIES
}

/** Of one capability, whose contract its operator writes. */
export const OWN_CONTRACT = {
  version: text(),
  description: text(),
  signature: text('How a workflow calls it, such as `Summarize(section)`.'),
  input: IO,
  output: IO,
  idempotent: flag(),
  sideEffects: SIDE_EFFECTS,
  deprecated: closed({}, { successor: text(), sunset: text('ISO 8601.') }),
  slo: SLO,
  features: list(text())
}

export const NAME = text("A name, or a contract's CID or label, which then gives the fields of the contract.")

const CONTRACT = {
  ...OWN_CONTRACT,
  maxTime: TIMEOUT,
  maxOutput: integer('Bytes.', { maximum: LIMITS.transferBytes })
}

/** Of a server that has several things to offer. */
const SELECTION = {
  prefix: text('Each capability is named with this and a dot before it.', { minLength: 1 }),
  tools: list(text(), 'Only these tools or skills.', { minItems: 1 })
}

export const REGISTRATION = titled(
  'Registration',
  closed(
    { name: NAME, ...COMMAND },
    {
      ...ENVIRONMENT,
      stream: flag('Send stdout as it comes.'),
      maxMemory: integer('Bytes.', { minimum: 1 }),
      ...CONTRACT,
      ...TERMS
    }
  )
)

/** A program, and the capability as which it is served. */
export type Registration = ValueOf<typeof REGISTRATION>

export const HTTP_BRIDGE = closed({ name: NAME, url: URL_TEXT }, { headers: HEADERS, ...CONTRACT, ...TERMS })
export const A2A_BRIDGE = closed({ url: URL_TEXT }, { headers: HEADERS, ...SELECTION, ...TERMS })
export const MCP_PROGRAM = closed(COMMAND, { ...ENVIRONMENT, ...SELECTION, ...TERMS })
export const MCP_BRIDGE = either([MCP_PROGRAM, A2A_BRIDGE])
