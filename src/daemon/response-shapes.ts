import { PROVIDERS, SIDE_EFFECTS } from './request-shapes.js'
import {
  anything,
  choice,
  either,
  flag,
  integer,
  list,
  map,
  NULL,
  number,
  open,
  text,
  titled
} from './shape.js'

const CID = text('A CID.')
const DID = text('A did:key.')
const TIME = text('ISO 8601.')
const TRACE_ID = text('A W3C trace id.')
const PRICE = titled('Price', open({ amount: text('An exact decimal.'), unit: text() }))
const PORTS = list(
  titled(
    'Port',
    open({ type: text('A media type.') }, { schema: CID, definition: map(anything(), 'The schema.') })
  )
)

export const NEXT = text('Present when there is another page: pass it as `cursor`.')

const CONTRACT_FIELDS = {
  cid: CID,
  id: CID,
  schema: choice(['pl.schema/Capability.v1']),
  name: text(),
  version: text(),
  description: text(),
  io: open({ input: PORTS, output: PORTS }),
  policy_requirements: list(text()),
  idempotent: flag()
}

export const CONTRACT = titled('Contract', open(CONTRACT_FIELDS, { side_effects: SIDE_EFFECTS }))

export const MATCH = titled(
  'Match',
  open(
    {
      ...CONTRACT_FIELDS,
      provider: DID,
      addresses: list(text()),
      price: PRICE,
      tags: list(text()),
      features: list(text())
    },
    {
      side_effects: SIDE_EFFECTS,
      slo: open({}, { latency: integer(), availability: number() }),
      deprecated: open({}, { successor: text(), sunset: TIME })
    }
  )
)

export const RECEIPT = titled(
  'Receipt',
  open(
    {
      cid: CID,
      trace: TRACE_ID,
      provider: DID,
      requester: DID,
      status: choice(['completed', 'failed', 'cancelled']),
      task: CID,
      offer: CID,
      capability: CID,
      price: PRICE,
      input: text('The commitment to the input.'),
      started: TIME,
      ended: TIME,
      metrics: open({ inputSize: integer(), outputSize: integer() }),
      children: list(CID)
    },
    {
      output: text('The commitment to the output.'),
      error: text('The code with which the task failed or was cancelled.'),
      code: text('The hash of the program that the provider says it ran.')
    }
  )
)

export const ERROR = titled(
  'Error',
  open({
    error: open(
      { code: text('Stable: match on this.'), message: text('For people.') },
      { receipt: RECEIPT, task: CID, retryAfter: number('Milliseconds.') }
    )
  })
)

export const LOG_ENTRY = titled(
  'LogEntry',
  open({ index: integer(), cid: CID, type: text(), trace: either([TRACE_ID, NULL]), peer: DID, time: TIME })
)

const BID = open({
  offer: CID,
  provider: DID,
  price: PRICE,
  score: number(),
  scores: map(number()),
  chosen: flag()
})

const TASK = titled(
  'Task',
  open(
    {
      id: CID,
      trace: TRACE_ID,
      status: choice(['completed', 'failed', 'cancelled', 'refused', 'unknown', 'open']),
      requester: DID,
      provider: DID,
      capability: open({ cid: CID, name: text(), version: text() }),
      price: PRICE,
      time: TIME,
      payloads: choice(['included', 'withheld'])
    },
    { error: text(), receipt: RECEIPT, choice: open({ weights: map(number()), bids: list(BID) }) }
  )
)

export const TRACE = titled('Trace', open({ trace: TRACE_ID, events: list(LOG_ENTRY), tasks: list(TASK) }))

export const WARNING = text('Why it is not served to other nodes, and what to do.')

export const STATUS = titled(
  'Status',
  open({
    did: DID,
    addresses: list(text()),
    api: text('The base URL of this API.'),
    pid: integer(),
    overlay: text(),
    network: choice(['local', 'lan', 'public']),
    exposed: flag('Whether the node listens or dials beyond loopback.'),
    peers: integer(),
    capabilities: list(MATCH),
    programs: list(
      open(
        { name: text(), command: list(text()), cwd: text() },
        { version: text(), allow: PROVIDERS, warning: WARNING }
      )
    ),
    catalog: integer('Live adverts of other nodes.'),
    running: integer('Tasks that this node is running now.'),
    log: integer('Entries in the log.')
  })
)

export const PEER = titled(
  'Peer',
  open({ did: DID, route: choice(['self', 'loopback', 'direct', 'relayed']), address: text(), since: TIME })
)

export const FINDING = titled(
  'Finding',
  open({ check: text(), status: choice(['ok', 'warning', 'problem']), message: text() }, { advice: text() })
)
