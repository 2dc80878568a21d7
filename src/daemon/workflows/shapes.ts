import type { Json } from '../../workflow/language/index.js'
import { CID, DID, PRICE, TIME, WARNING } from '../response-shapes.js'
import {
  anything,
  choice,
  either,
  flag,
  integer,
  list,
  map,
  number,
  open,
  type Shape,
  text,
  titled
} from '../shape.js'
import { TAGS } from './entry.js'

// Workflows, plans and runs, as the HTTP API takes and gives them.

export const VERSION = text('A version or a range. Default: the newest.')
export const SOURCE = text('The text of the file, in YAML or JSON.')
export const FILE_NAME = text('What to call the source in a message.')

/** What was parsed from a JSON body is JSON. */
const INPUT: Shape<Json> = { description: 'A string that starts with `cid:` stands for a stored file.' }

export const JOB = {
  source: SOURCE,
  file: FILE_NAME,
  workflow: text('The name of a registered workflow, in place of `source`.'),
  version: VERSION,
  inputs: map(INPUT)
}

export const FILING = {
  name: text("Default: the goal, or the bundle's name."),
  version: text("Default: the bundle's, or else 1.0.0, and with `update` the next minor one."),
  description: text(),
  tags: TAGS,
  update: flag('The name must be registered already, and a version that it has is replaced.')
}

export const WORKFLOW = titled(
  'Workflow',
  open(
    {
      name: text(),
      version: text(),
      kind: choice(['workflow', 'bundle']),
      description: text(),
      tags: list(text()),
      added: TIME,
      uses: list(text(), 'The capabilities and contracts that its steps name.')
    },
    { provided: open({ name: text("The capability's.") }, { cid: CID, warning: WARNING }) }
  )
)

const KIND = choice(['task', 'macro', 'loop', 'approve', 'gather'])
const FAILURE = titled('Failure', open({ code: text(), message: text() }))

const RUN_FIELDS = {
  id: text("The id of the run's task."),
  trace: text('A W3C trace id.'),
  status: choice(['running', 'waiting', 'completed', 'failed', 'cancelled'], '`waiting`: for a decision.'),
  started: TIME
}
const RUN_DETAILS = {
  goal: text("Absent once the run's data has been erased."),
  name: text('Of the registered workflow.'),
  version: text(),
  ended: TIME,
  receipt: text("The final Receipt's CID."),
  error: FAILURE,
  caller: text('Who called it as a capability.')
}

const STEP = titled(
  'Step',
  open(
    {
      path: text('Its id, after those of the steps around it: `outer/inner`.'),
      kind: KIND,
      needs: list(text(), 'The paths of the steps that it waits for.'),
      status: choice(
        ['pending', 'running', 'waiting', 'completed', 'bypassed', 'failed', 'skipped', 'cancelled'],
        '`bypassed`: its condition was false. `skipped`: a step that it needs failed.'
      ),
      tasks: open({ total: integer('So far.'), completed: integer(), failed: integer() }),
      providers: map(integer(), 'How many tasks each has completed.')
    },
    { name: text('Of its capability or macro.'), error: FAILURE, skippedFor: text('The step that failed.') }
  )
)

export const RUN_SUMMARY = titled('RunSummary', open(RUN_FIELDS, RUN_DETAILS))
export const RUN = titled(
  'Run',
  open(
    {
      ...RUN_FIELDS,
      steps: list(STEP),
      approvals: list(open({ step: text(), message: text(), input: anything('What is to be approved.') })),
      spent: list(PRICE)
    },
    RUN_DETAILS
  )
)
export const RUN_EVENT = titled('RunEvent', open({ event: choice(['run']), run: RUN }))

const PLACE = titled(
  'Place',
  open({ line: integer(), column: integer() }, { file: text("An imported macro's CID.") })
)
const RANGE = titled('Range', open({ least: number() }, { most: number('Absent where nothing bounds it.') }))
const ESTIMATE = titled(
  'Estimate',
  open({ tasks: RANGE, time: RANGE, cost: list(open({ unit: text(), least: text() }, { most: text() })) })
)
const CANDIDATE = open(
  { provider: DID, cid: CID, name: text(), version: text(), price: PRICE },
  { latency: number(), score: number(), signals: map(number()), excluded: text('Why it cannot be used.') }
)
const PLANNED_STEP = open(
  {
    id: text(),
    kind: KIND,
    at: PLACE,
    needs: list(text()),
    policies: list(text()),
    input: text(),
    output: text(),
    estimate: ESTIMATE
  },
  {
    verb: choice(['call', 'map', 'reduce', 'join']),
    name: text(),
    when: open({ test: text('CEL.') }),
    until: text("A loop's condition."),
    max: integer("A loop's most passes."),
    message: text("An approval's."),
    candidates: list(CANDIDATE, 'The likeliest first.'),
    body: open({ steps: list(anything('A step, as this one.')) })
  }
)

const CONSTRAINTS = open(
  {},
  {
    deadline: either([
      open({ after: integer('Milliseconds from the start of the run.') }),
      open({ at: integer('Milliseconds since 1970.') })
    ]),
    length: open({ unit: choice(['words', 'characters']) }, { min: integer(), max: integer() }),
    budget: PRICE
  }
)

export const PLAN = titled(
  'Plan',
  open(
    {
      ok: flag('No problem is an error.'),
      goal: text(),
      file: text('What the source is called in messages.'),
      inputs: list(open({ name: text(), type: text(), policies: list(text()) })),
      constraints: CONSTRAINTS,
      steps: list(PLANNED_STEP),
      estimate: ESTIMATE,
      problems: list(open({ severity: choice(['error', 'warning']), message: text() }, { at: PLACE })),
      mermaid: text('The graph, as a flowchart.')
    },
    { optimize: map(number()) }
  )
)
