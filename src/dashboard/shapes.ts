// What the daemon answers, typed by the daemon's own descriptions.
import type { CONTRACT, LOG_ENTRY, MATCH, PEER, RECEIPT, TASK, TRACE } from '../daemon/response-shapes.js'
import type { ValueOf } from '../daemon/shape.js'
import type { RUN, RUN_SUMMARY } from '../daemon/workflows/shapes.js'
import type { PervasiveNode } from '../node/index.js'

export type { ActivityView } from '../daemon/monitor/activity.js'
export type { Status } from '../daemon/routes/node.js'
export type { WorkflowView } from '../daemon/routes/workflows.js'
export type { TaskEvent } from '../daemon/task-events.js'
export type { LogReport } from '../store/views.js'

type Answer<Method extends (...given: never[]) => unknown> = Awaited<ReturnType<Method>>

export type Contract = ValueOf<typeof CONTRACT>
export type Port = Contract['io']['input'][number]
export type Match = ValueOf<typeof MATCH>
export type Price = Match['price']
export type Peer = ValueOf<typeof PEER>
export type Receipt = ValueOf<typeof RECEIPT>
export type Decision = Receipt['decisions'][number]
export type Task = ValueOf<typeof TASK>
export type Trace = ValueOf<typeof TRACE>
export type LogEntry = ValueOf<typeof LOG_ENTRY>
export type Run = ValueOf<typeof RUN>
export type RunSummary = ValueOf<typeof RUN_SUMMARY>
export type Step = Run['steps'][number]
export type Policy = Answer<PervasiveNode['policy']['list']>[number]
export type Overlay = Answer<PervasiveNode['overlay']['info']>
export type Member = Answer<PervasiveNode['overlay']['members']>[number]
export type Issuer = Answer<PervasiveNode['trust']['list']>[number]
export type Standing = Answer<PervasiveNode['trust']['explain']>
export type Fork = Answer<PervasiveNode['witnesses']['forks']>[number]
