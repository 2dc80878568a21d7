import { ENCODING, NAME, OWN_CONTRACT, TERMS } from '../request-shapes.js'
import { DID, MATCH, TIME, WARNING } from '../response-shapes.js'
import {
  anything,
  choice,
  closed,
  either,
  integer,
  list,
  open,
  text,
  titled,
  type ValueOf
} from '../shape.js'

export const AGENT_TERMS = titled(
  'AgentTerms',
  closed(
    { name: NAME },
    {
      ...OWN_CONTRACT,
      ...TERMS,
      maxInputSize: integer('Bytes. Default, and at most, 64 MiB.'),
      code: text("`sha256:` and the hex digest of the agent's program, for its receipts.")
    }
  )
)

export type AgentTerms = ValueOf<typeof AGENT_TERMS>

export const TASK_ID = text("The task's id.")

export const AGENT_EVENT = titled(
  'AgentEvent',
  either([
    open({ event: choice(['ready']), capability: MATCH }, { warning: WARNING }),
    open(
      {
        event: choice(['task']),
        id: TASK_ID,
        trace: text('A W3C trace id.'),
        requester: DID,
        deadline: TIME,
        type: text("The input's media type."),
        input: anything(),
        features: list(text(), 'The feature flags that the Offer agreed.')
      },
      { encoding: ENCODING, conversation: text() }
    ),
    open({ event: choice(['cancel']), id: TASK_ID, code: text(), message: text() })
  ])
)

export type AgentEvent = ValueOf<typeof AGENT_EVENT>
