import type { PolicySample } from '../policy/trial.js'
import { CLAIMS } from './request-shapes.js'
import { anything, closed, flag, integer, list, number, type Shape, text, titled } from './shape.js'

const PARTY = closed({}, { did: text(), claims: CLAIMS })

/** What a policy is tried on, under the names that its rules use. */
export const SAMPLE = titled(
  'PolicySample',
  closed({}, {
    input: anything(),
    output: anything('Run rules see it as one chunk.'),
    offer: closed({}, { price: number(), unit: text(), features: list(text()) }),
    capability: closed(
      {},
      {
        cid: text(),
        name: text(),
        version: text(),
        idempotent: flag(),
        side_effects: text(),
        tags: list(text())
      }
    ),
    requester: PARTY,
    provider: PARTY,
    metrics: closed(
      {},
      {
        input_size: integer(),
        output_size: integer(),
        chunks: integer(),
        duration: integer(),
        depth: integer()
      }
    ),
    now: text('ISO 8601.')
  } satisfies Record<keyof PolicySample, Shape>)
)
