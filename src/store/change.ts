import { CID } from 'multiformats/cid'
import { type Block, parseCid } from '../objects/block.js'
import { type Envelope, isEnvelope } from '../objects/envelope.js'
import type { PayloadBlock } from '../objects/payload.js'
import type { Row } from './database.js'
import type { Table } from './keys.js'

/** A record. A value of undefined removes it. */
export interface NamedValue {
  table: Table
  name: string
  value: Uint8Array | undefined
}

/** What is written all together or not at all. */
export interface Change {
  /** Appended in this order, unless the log has them already. `peer` is the other party. */
  log?: { peer: string; envelopes: readonly Envelope[] }
  /** A Payload must be given as a `PayloadBlock`, with the envelope or chunk record that names it, and after its task. */
  blocks?: readonly Block[]
  records?: readonly NamedValue[]
  /** Files that tasks hold, beside those that their Payloads name. Never on a peer's word. */
  holdings?: readonly { task: CID; data: CID; isFile: true }[]
  /** The log indexes of tasks that are no longer open, though they have no ending. */
  abandoned?: readonly number[]
  /** For the store's own keys. */
  rows?: readonly Row[]
}

/**
 * A task holds only the Payloads that are stored together with its envelopes and chunk records. A commitment
 * alone is its sender's word, and could name any block here.
 */
export function payloadsIn({
  log,
  blocks = [],
  records = []
}: Change): { task: CID; payload: PayloadBlock }[] {
  const held: { task: CID; payload: PayloadBlock }[] = []
  if (blocks.length === 0) return held

  function hold(task: CID | undefined, data: CID | undefined): void {
    const payload = data && blocks.find(({ cid }) => cid === data || cid.equals(data))
    if (task !== undefined && payload !== undefined && isPayload(payload)) held.push({ task, payload })
  }

  for (const envelope of log?.envelopes ?? []) {
    const task = taskOf(envelope)
    if (task === undefined) continue
    const commitments = commitmentsOf(envelope)
    for (const role in commitments) hold(task, commitments[role])
  }
  for (const { table, name, value } of records) {
    if (table === 'chunk') hold(parseCid(name.slice(0, name.indexOf('/'))), value && CID.decode(value))
  }
  return held
}

/** An envelope keeps the unknown fields that its sender gave it, whatever their names. */
function isPayload(block: Block): block is PayloadBlock {
  return 'salt' in block && 'content' in block && !isEnvelope(block)
}

/** The task that an envelope starts, or is about. */
export function taskOf(envelope: Envelope): CID | undefined {
  switch (envelope.type) {
    case 'TaskStart':
      return envelope.cid
    case 'TaskProgress':
    case 'TaskReply':
    case 'TaskCancel':
    case 'TaskDone':
    case 'Refusal':
    case 'OutcomeUnknown':
      return envelope.links.task
    default:
      return undefined
  }
}

/** The Payloads that an envelope names, by their role. */
export function commitmentsOf(envelope: Envelope): Record<string, CID | undefined> {
  switch (envelope.type) {
    case 'TaskStart':
      return { input: envelope.body.input }
    case 'TaskReply':
      return { reply: envelope.body.input }
    case 'TaskProgress':
      return { question: envelope.body.question }
    case 'TaskDone':
      return { output: envelope.body.output, error: envelope.body.error?.detail }
    default:
      return {}
  }
}
