import type { CID } from 'multiformats/cid'
import type { Decision, Header, Price, TaskDone } from './generated/types.js'

/** A provider's signed account of one task, as plain JSON. CIDs and DIDs are strings; times are ISO 8601. */
export interface Receipt {
  cid: string
  trace: string
  provider: string
  requester: string
  status: 'completed' | 'failed' | 'cancelled'
  /** The task's id: the CID of its TaskStart. */
  task: string
  offer: string
  /** The contract's CID. */
  capability: string
  /** The agreed price. It is owed only for a completed task. */
  price: Price
  /** The commitment to the input. */
  input: string
  /** The commitment to the output or, for a stream, to all its chunks in order. */
  output?: string
  /** How many chunks a stream had. */
  chunks?: number
  /** The code with which a task failed or was cancelled. */
  error?: string
  /** The hash of the program that the provider says it ran. */
  code?: string
  started: string
  ended: string
  /** Sizes in bytes. */
  metrics: { inputSize: number; outputSize: number }
  /** How each delegated task ended: the CID of its receipt, where it has one. */
  children: string[]
  /** The CIDs of the policies in force. */
  policies: string[]
  decisions: RuleDecision[]
  /** The CIDs of the attestations that the provider relied on. */
  attestations: string[]
}

export interface RuleDecision {
  /** The policy's CID. */
  policy: string
  rule: string
  stage: 'pre' | 'run' | 'post'
  /** `observed`: the rule did not hold, under a policy that only observes. */
  result: 'pass' | 'deny' | 'observed'
  /** Why it did not hold. */
  reason?: string
}

export function showDecision({ policy, rule, stage, result, reason }: Decision): RuleDecision {
  return { policy: policy.toString(), rule, stage, result, ...(reason !== undefined && { reason }) }
}

export function receiptOf({
  cid,
  trace,
  sender,
  audience,
  links,
  body
}: Header & TaskDone & { cid: CID }): Receipt {
  const receipt: Receipt = {
    cid: cid.toString(),
    trace,
    provider: sender,
    requester: audience,
    status: body.status,
    task: links.task.toString(),
    offer: links.offer.toString(),
    capability: body.capability.toString(),
    price: { amount: body.price.amount, unit: body.price.unit },
    input: body.input.toString(),
    started: isoTime(body.started),
    ended: isoTime(body.ended),
    metrics: { inputSize: body.metrics.inputSize, outputSize: body.metrics.outputSize },
    children: links.children?.map(String) ?? [],
    policies: body.policies?.map(String) ?? [],
    decisions: body.decisions?.map(showDecision) ?? [],
    attestations: body.attestations?.map(String) ?? []
  }
  if (body.output !== undefined) receipt.output = body.output.toString()
  if (body.chunks !== undefined) receipt.chunks = body.chunks
  if (body.error !== undefined) receipt.error = body.error.code
  if (body.code !== undefined) receipt.code = body.code
  return receipt
}

let latest = { second: 0, text: '1970-01-01T00:00:00.' }

/** `toISOString` costs as much as a hash, and most receipts that come together share their second. */
function isoTime(time: number): string {
  const second = Math.floor(time / 1000)
  if (second !== latest.second) latest = { second, text: new Date(time).toISOString().slice(0, -4) }
  return `${latest.text}${String(time - 1000 * second).padStart(3, '0')}Z`
}
