import { CID } from 'multiformats/cid'
import { type Block, parseCid } from '../objects/block.js'
import type { Envelope } from '../objects/envelope.js'
import { partsOf } from '../objects/payload.js'
import { hasShape } from '../objects/shape.js'
import type { Table } from './keys.js'

/** A key of the database, and its value, or undefined to remove it. */
export type Row = readonly [key: Buffer, value: Uint8Array | undefined]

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
  /** A Payload must be given as a `PayloadBlock`, with the envelope or chunk record that names it. */
  blocks?: readonly Block[]
  records?: readonly NamedValue[]
  /** Beside those that follow from `blocks`. Never on a peer's word. */
  holdings?: readonly Holding[]
  /** For the store's own keys. */
  rows?: readonly Row[]
}

export interface Holding {
  task: CID
  /** A Payload, or a file that one names. */
  data: CID
  isFile: boolean
}

/**
 * A task holds only the Payloads that are stored together with its envelopes and chunk records. A commitment
 * alone is its sender's word, and could name any block here.
 */
export function holdingsIn({ log, blocks = [], records = [], holdings: given = [] }: Change): Holding[] {
  const holdings = [...given]
  if (blocks.length === 0) return holdings

  function hold(task: CID | undefined, data: CID | undefined): void {
    const payload: unknown = data && blocks.find(({ cid }) => cid.equals(data))
    if (task === undefined || data === undefined || !hasShape('Payload', payload)) return
    holdings.push({ task, data, isFile: false })
    for (const { file } of partsOf(payload)) {
      if (file !== undefined) holdings.push({ task, data: file, isFile: true })
    }
  }

  for (const envelope of log?.envelopes ?? []) {
    for (const data of Object.values(commitmentsOf(envelope))) hold(taskOf(envelope), data)
  }
  for (const { table, name, value } of records) {
    if (table === 'chunk') hold(parseCid(name.slice(0, name.indexOf('/'))), value && CID.decode(value))
  }
  return holdings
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
