import { createHash } from 'node:crypto'
import type { DenialReport, TaskReport } from '../evidence/report.js'
import type { RuleDecision } from '../objects/receipt.js'
import type { TraceView } from '../store/views.js'

// A trace as an ExportTraceServiceRequest in OTLP's JSON encoding: ids in hex, enums as numbers, and 64-bit
// integers as decimal strings.

interface Attribute {
  key: string
  value: { stringValue: string } | { intValue: string }
}

interface Span {
  traceId: string
  spanId: string
  parentSpanId?: string
  name: string
  kind: number
  startTimeUnixNano: string
  endTimeUnixNano: string
  attributes: Attribute[]
  events: { timeUnixNano: string; name: string; attributes: Attribute[] }[]
  status: { code?: number; message?: string }
}

export interface OtlpTraces {
  resourceSpans: {
    resource: { attributes: Attribute[] }
    scopeSpans: { scope: { name: string }; spans: Span[] }[]
  }[]
}

const KIND = { internal: 1, server: 2, client: 3 }
const STATUS_ERROR = 2
const NAME = 'pervasive-link'

/**
 * A task is a client span of its requester, around a server span of its provider where there is a receipt.
 * Span ids follow from CIDs, so every node that holds a task gives it the same ones.
 */
export function toOtlp({ tasks, denials, events }: TraceView): OtlpTraces {
  const byId = new Map(tasks.map((task) => [task.id, task]))
  const logged = new Map(events.map(({ cid, time }) => [cid, time]))
  const byNode = new Map<string, Span[]>()
  const add = (did: string, span: Span): void => {
    if (!byNode.has(did)) byNode.set(did, [])
    byNode.get(did)?.push(span)
  }
  for (const task of tasks) {
    const { receipt, parent } = task
    // The work of a parent that has no receipt yet hangs under the request for it.
    const parentSpanId =
      parent && spanId(parent, byId.get(parent)?.receipt || !byId.has(parent) ? 'server' : 'client')
    const end = receipt && ((logged.has(task.id) && logged.get(receipt.cid)) || receipt.ended)
    add(task.requester, {
      ...spanOf(task, 'client', task.time, end ?? task.time, task.denied ?? []),
      parentSpanId: parentSpanId ?? task.callerSpan,
      ...(task.denied && { status: failure('POLICY_DENIED') })
    })
    if (receipt === undefined) continue
    add(task.provider, {
      ...spanOf(task, 'server', receipt.started, receipt.ended, receipt.decisions),
      parentSpanId: spanId(task.id, 'client')
    })
  }
  for (const denial of denials) if (denial.task === undefined) add(denial.requester, spanOfDenial(denial))
  return {
    resourceSpans: [...byNode].map(([did, spans]) => ({
      resource: { attributes: attributes({ 'service.name': NAME, 'service.instance.id': did }) },
      scopeSpans: [{ scope: { name: NAME }, spans }]
    }))
  }
}

function spanOf(
  { id, trace, status, error, capability, requester, provider, price, receipt }: TaskReport,
  side: 'client' | 'server',
  start: string,
  end: string,
  decisions: RuleDecision[]
): Span {
  const failed = status !== 'completed' && status !== 'open'
  return {
    traceId: trace,
    spanId: spanId(id, side),
    name: capability.name,
    kind: KIND[side],
    ...interval(start, end),
    attributes: attributes({
      'pervasive.task': id,
      'pervasive.status': status,
      'pervasive.capability': capability.cid,
      'pervasive.capability_version': capability.version,
      'pervasive.requester': requester,
      'pervasive.provider': provider,
      'pervasive.price': `${price.amount} ${price.unit}`,
      'pervasive.receipt': receipt?.cid,
      'pervasive.input_size': receipt?.metrics.inputSize,
      'pervasive.output_size': receipt?.metrics.outputSize,
      'error.type': error
    }),
    events: eventsOf(decisions, end),
    status: failed ? failure(error ?? status) : {}
  }
}

function spanOfDenial({ cid, trace, provider, time, decisions }: DenialReport): Span {
  return {
    traceId: trace,
    spanId: spanId(cid, 'client'),
    name: 'input kept back',
    kind: KIND.internal,
    ...interval(time, time),
    attributes: attributes({ 'pervasive.provider': provider, 'error.type': 'POLICY_DENIED' }),
    events: eventsOf(decisions, time),
    status: failure('POLICY_DENIED')
  }
}

const eventsOf = (decisions: RuleDecision[], time: string): Span['events'] =>
  decisions.map(({ policy, rule, stage, result }) => ({
    timeUnixNano: String(nanoseconds(time)),
    name: 'pervasive.decision',
    attributes: attributes({ policy, rule, stage, result })
  }))

const failure = (message: string): Span['status'] => ({ code: STATUS_ERROR, message })

const spanId = (cid: string, side: string): string =>
  createHash('sha256').update(`${side} ${cid}`).digest('hex').slice(0, 16)

/** A peer's time may be past what 64 bits hold. */
function nanoseconds(time: string): bigint {
  const [value, most] = [BigInt(Math.max(Date.parse(time), 0)) * 1_000_000n, 2n ** 64n - 1n]
  return value < most ? value : most
}

/** The two times may be from different clocks. */
function interval(start: string, end: string): Pick<Span, 'startTimeUnixNano' | 'endTimeUnixNano'> {
  const [from, to] = [nanoseconds(start), nanoseconds(end)]
  return { startTimeUnixNano: String(from), endTimeUnixNano: String(to > from ? to : from) }
}

function attributes(values: Record<string, string | number | undefined>): Attribute[] {
  return Object.entries(values).flatMap(([key, value]) =>
    value === undefined
      ? []
      : [{ key, value: typeof value === 'number' ? { intValue: String(value) } : { stringValue: value } }]
  )
}
