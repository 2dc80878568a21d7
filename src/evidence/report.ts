import type { Price } from '../objects/generated/types.js'
import { type Receipt, receiptOf } from '../objects/receipt.js'
import type { Dossier, Ending } from './dossier.js'

/** Who agreed to what, and how it ended. */
export interface TaskReport {
  /** The CID of its TaskStart. */
  id: string
  trace: string
  /** `unknown`: the requester recorded that it could not learn the outcome. `open`: no end is on record. */
  status: 'completed' | 'failed' | 'cancelled' | 'refused' | 'unknown' | 'open'
  requester: string
  provider: string
  capability: { cid: string; name: string; version: string }
  price: Price
  /** The requester's time of the start, ISO 8601. */
  time: string
  /** The task that delegated this one. */
  parent?: string
  /** The code with which it failed, was cancelled or refused, or was given up. */
  error?: string
  receipt?: Receipt
  /** Whether the evidence holds all the data that the task and its receipt commit to. */
  payloads: 'included' | 'withheld'
  /** Present where the provider proved that the receipt is in its log. */
  inclusion?: { index: number; size: number; origin: string }
}

export interface EvidenceReport {
  /** The DID that signed the file's list of contents. */
  exporter: string
  overlay: string
  /** Present for a trace. */
  trace?: string
  /** Present for a whole log: its checkpoint. */
  log?: { origin: string; size: number; root: string }
  /** How many envelopes were checked. */
  envelopes: number
  tasks: TaskReport[]
  receipts: Receipt[]
  /** What the evidence proves and what it does not, for people. */
  verdict: string
}

export function reportTask(
  { task, offer, advert, ending, falseParent }: Dossier,
  payloadsIncluded: boolean
): TaskReport {
  const { name, version } = advert.body.capability
  return {
    id: task.cid.toString(),
    trace: task.trace,
    ...outcomeOf(ending),
    requester: task.sender,
    provider: task.audience,
    capability: { cid: offer.body.capability.toString(), name, version },
    price: { amount: offer.body.price.amount, unit: offer.body.price.unit },
    time: new Date(task.time).toISOString(),
    ...(task.links.parent !== undefined && !falseParent && { parent: task.links.parent.toString() }),
    payloads: payloadsIncluded ? 'included' : 'withheld'
  }
}

function outcomeOf(ending: Ending | undefined): Pick<TaskReport, 'status' | 'error' | 'receipt'> {
  if (ending === undefined) return { status: 'open' }
  if (ending.type !== 'TaskDone') {
    return { status: ending.type === 'Refusal' ? 'refused' : 'unknown', error: ending.body.code }
  }
  const receipt = receiptOf(ending)
  return { status: receipt.status, ...(receipt.error !== undefined && { error: receipt.error }), receipt }
}
