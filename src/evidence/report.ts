import type { Envelope } from '../objects/envelope.js'
import type { PolicyDocument, Price } from '../objects/generated/types.js'
import { type Receipt, receiptOf, type RuleDecision, showDecision } from '../objects/receipt.js'
import type { Claims } from './claims.js'
import type { Cosignature } from './cosignature.js'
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
  inclusion?: { index: number; size: number; origin: string; witnesses: Cosignature[] }
  /** Present where the requester found that the output broke a policy, whatever the receipt says. */
  denied?: RuleDecision[]
  /** From the verifier: its own decisions, on the rules whose data is in the file. */
  rechecked?: RuleDecision[]
}

/** A requester's record that a policy made it keep back an input, or refuse an output. */
export interface DenialReport {
  cid: string
  trace: string
  requester: string
  provider: string
  /** Absent if the input never left. */
  task?: string
  time: string
  decisions: RuleDecision[]
}

export interface PolicyReport extends Omit<PolicyDocument, 'schema'> {
  cid: string
  issuer: string
}

export interface AttestationReport {
  cid: string
  issuer: string
  agent?: string
  claims: Claims
  expires: string
}

export interface EvidenceReport {
  /** The DID that signed the file's list of contents. */
  exporter: string
  overlay: string
  /** Present for a trace. */
  trace?: string
  /** Present for a whole log: its checkpoint. */
  log?: { origin: string; size: number; root: string; witnesses: Cosignature[] }
  /** How many envelopes were checked. */
  envelopes: number
  tasks: TaskReport[]
  receipts: Receipt[]
  /** The CIDs of the receipts that say that a rule held, when it did not. */
  falseReceipts: string[]
  denials: DenialReport[]
  policies: PolicyReport[]
  /** Those that the tasks rely on, and any others in a log. */
  attestations: AttestationReport[]
  /** What the evidence proves and what it does not, for people. */
  verdict: string
}

export function reportTask(
  { task, offer, advert, ending, falseParent, denial }: Dossier,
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
    payloads: payloadsIncluded ? 'included' : 'withheld',
    ...(denial && {
      denied: denial.body.decisions.filter(({ result }) => result === 'deny').map(showDecision)
    })
  }
}

/** `envelopes` holds the Offers that the denials link. */
export function denialsOf(envelopes: readonly Envelope[]): DenialReport[] {
  const senders = new Map(envelopes.map(({ cid, sender }) => [cid.toString(), sender]))
  return envelopes
    .filter((envelope) => envelope.type === 'Denial')
    .map(({ cid, trace, sender, time, links, body }) => ({
      cid: cid.toString(),
      trace,
      requester: sender,
      provider: senders.get(links.offer.toString()) ?? '',
      ...(links.task && { task: links.task.toString() }),
      time: new Date(time).toISOString(),
      decisions: body.decisions.map(showDecision)
    }))
}

export function reportPolicy({ cid, sender, body }: Envelope<'Policy'>): PolicyReport {
  const { name, version, description, scope, mode, retention } = body
  const rules = body.rules.map(({ id, stage, require, reason }) => ({
    id,
    stage,
    require,
    ...(reason !== undefined && { reason })
  }))
  return {
    cid: cid.toString(),
    issuer: sender,
    name,
    version,
    ...(description !== undefined && { description }),
    scope,
    mode,
    ...(retention !== undefined && { retention }),
    rules
  }
}

export function reportAttestation({ cid, sender, body }: Envelope<'Attest'>): AttestationReport {
  const { agent, claims, until } = body
  return {
    cid: cid.toString(),
    issuer: sender,
    ...(agent && { agent }),
    claims,
    expires: new Date(until).toISOString()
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
