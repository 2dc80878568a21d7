import { ENCODING, SIDE_EFFECTS } from './request-shapes.js'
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

export const CID = text('A CID.')
export const DID = text('A did:key.')
export const TIME = text('ISO 8601.')
const TRACE_ID = text('A W3C trace id.')
export const PRICE = titled('Price', open({ amount: text('An exact decimal.'), unit: text() }))
const PORTS = list(
  titled(
    'Port',
    open({ type: text('A media type.') }, { schema: CID, definition: map(anything(), 'The schema.') })
  )
)

export const NEXT = text('Present when there is another page: pass it as `cursor`.')

const SLO = open({}, { latency: integer(), availability: number() })
const CAPABILITY = open({ cid: CID, name: text(), version: text() })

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

export const CONTRACT = titled(
  'Contract',
  open(CONTRACT_FIELDS, { side_effects: SIDE_EFFECTS, signature: text() })
)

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
      signature: text(),
      slo: SLO,
      deprecated: open({}, { successor: text(), sunset: TIME })
    }
  )
)

export const STAGE = choice(['pre', 'run', 'post'])

const DECISIONS = list(
  titled(
    'Decision',
    open(
      {
        policy: CID,
        rule: text(),
        stage: STAGE,
        result: choice(
          ['pass', 'deny', 'observed'],
          '`observed`: it did not hold, under a policy that only observes.'
        )
      },
      { reason: text() }
    )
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
      children: list(CID),
      policies: list(CID),
      decisions: DECISIONS,
      attestations: list(CID, 'Those on which the provider decided.')
    },
    {
      output: text('The commitment to the output.'),
      chunks: integer('How many a stream had.'),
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

const OFFER_FIELDS = {
  cid: CID,
  provider: DID,
  capability: CAPABILITY,
  price: PRICE,
  features: list(text()),
  policies: list(CID),
  tasks: integer('How many tasks it covers.'),
  expires: TIME,
  round: integer('How many counters led to it.')
}
const SCORES = { score: number('The weighted mean of `scores`.'), scores: map(number('From 0 to 1.')) }

export const WEIGHTS = map(number(), 'They add up to 1.')
export const OFFER = titled('Offer', open(OFFER_FIELDS, { slo: SLO }))
export const SCORED_OFFER = titled('ScoredOffer', open({ ...OFFER_FIELDS, ...SCORES }, { slo: SLO }))

const BID = open({ offer: CID, provider: DID, price: PRICE, ...SCORES, chosen: flag() })

export const PROGRESS_FIELDS = { fraction: number('From 0 to 1.'), message: text() }

export const TASK = titled(
  'Task',
  open(
    {
      id: CID,
      trace: TRACE_ID,
      status: choice(
        ['running', 'input-required', 'completed', 'failed', 'cancelled', 'refused', 'unknown', 'open'],
        'A trace shows only the log, so there a task that has not ended is `open`.'
      ),
      requester: DID,
      provider: DID,
      capability: CAPABILITY,
      price: PRICE,
      time: TIME,
      payloads: choice(['included', 'withheld'])
    },
    {
      parent: text('The task that delegated this one.'),
      error: text(),
      receipt: RECEIPT,
      denied: {
        ...DECISIONS,
        description: 'The rules that the requester found broken, whatever the receipt says.'
      },
      choice: open({ weights: WEIGHTS, bids: list(BID) }),
      progress: open({}, PROGRESS_FIELDS),
      question: anything('What the handler waits to have answered.'),
      encoding: ENCODING,
      stderr: text("The end of its program's stderr, if this daemon ran it lately and it failed.")
    }
  )
)

export const RESULT_FIELDS = { output: anything(), type: text('A media type.'), receipt: RECEIPT }
export const RESULT = titled('Result', open(RESULT_FIELDS, { encoding: ENCODING }))

export const USAGE = titled(
  'Usage',
  open({
    direction: choice(['spent', 'earned']),
    peer: DID,
    capability: text(),
    tasks: integer('Receipts of any status.'),
    completed: integer(),
    amount: text('An exact decimal.'),
    unit: text()
  })
)

export const FILE = titled('File', open({ cid: CID, size: integer() }, { type: text('A media type.') }))

export const OBSERVATION = titled(
  'Observation',
  open(
    { name: text('The channel or key.'), sender: DID, time: TIME, cid: CID },
    { value: anything('Absent for a deletion.') }
  )
)

const DENIAL = titled(
  'Denial',
  open(
    { cid: CID, trace: TRACE_ID, requester: DID, provider: DID, time: TIME, decisions: DECISIONS },
    { task: text('Absent if the input never left.') }
  )
)

export const TRACE = titled(
  'Trace',
  open({ trace: TRACE_ID, events: list(LOG_ENTRY), tasks: list(TASK), denials: list(DENIAL) })
)

export const WARNING = text('Why it is not served to other nodes, and what to do.')

export const PEER = titled(
  'Peer',
  open({ did: DID, route: choice(['self', 'loopback', 'direct', 'relayed']), address: text(), since: TIME })
)

export const FINDING = titled(
  'Finding',
  open({ check: text(), status: choice(['ok', 'warning', 'problem']), message: text() }, { advice: text() })
)
