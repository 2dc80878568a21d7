import { envelopesOf } from '../../evidence/agreement.js'
import type { Dossier } from '../../evidence/dossier.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import type { PayloadBlock } from '../../objects/payload.js'
import type { Signal } from '../../objects/waiting.js'
import { erasureOf } from '../../store/expiry.js'
import type { Change } from '../../store/writer.js'
import type { Context } from '../context.js'
import type { EvidenceRoom } from '../evidence-room.js'
import { keepChunks } from '../output.js'
import { retain } from '../policy/retention.js'
import { type Answer, delegatedEvidence } from './answers.js'

export interface RecordContext extends Pick<Context, 'notary' | 'store' | 'peers'> {
  evidenceRoom: EvidenceRoom
}

type Records = NonNullable<Change['records']>

/** What is written together with a task that has just been signed. */
export interface Unwritten {
  input: PayloadBlock
  records: Records
}

/** What the requester writes of one task. Each method resolves once that is synced, and the task before it. */
export class TaskRecord {
  #started: Promise<void> | undefined
  #questions = 0

  /** Without `unwritten`, the task is in the log already. */
  constructor(
    private readonly context: RecordContext,
    private readonly dossier: Dossier,
    private readonly unwritten?: Unwritten
  ) {
    if (unwritten === undefined) this.#started = Promise.resolve()
  }

  start(): Promise<void> {
    const { dossier, unwritten } = this
    const { task, credentials = [] } = dossier
    return (this.#started ??= this.context.store.commit({
      log: { peer: task.audience, envelopes: [...envelopesOf(dossier), ...credentials, task] },
      blocks: unwritten && [unwritten.input],
      records: unwritten?.records
    }))
  }

  /** `about` is the task that is cancelled, or the question that is answered. */
  async said(
    message: Envelope<'TaskCancel' | 'TaskReply'>,
    about: string,
    blocks: PayloadBlock[] = []
  ): Promise<void> {
    const log = { peer: message.audience, envelopes: [message] }
    const records = [{ table: 'said' as const, name: about, value: message.cid.bytes }]
    await Promise.all([this.start(), this.context.store.commit({ log, blocks, records })])
  }

  /** `first` is the number of the answer's first chunk. */
  async heard(answer: Answer, first: number, signal: Signal): Promise<void> {
    const { dossier, context } = this
    const { chunks, payloads, ending, question, credentials = [], erased } = answer
    const { cid, audience: peer, links } = dossier.task
    const started = this.start()
    const linksOut =
      ending?.type === 'TaskDone' && (ending.links.children ?? ending.links.replies) !== undefined
    const delegated = linksOut
      ? await context.evidenceRoom.lend(links.parent, (take) =>
          started.then(() => delegatedEvidence(context, ending, credentials, take, signal))
        )
      : []
    const asked =
      question !== undefined && context.store.position(question.envelope.cid) === undefined
        ? question
        : undefined
    if (asked !== undefined && ++this.#questions > LIMITS.questions)
      throw new PervasiveError('TOO_LARGE', 'The provider asks too many questions')
    const envelopes = [asked?.envelope, ...credentials, ending].filter((envelope) => envelope !== undefined)
    const kept = keepChunks(cid, first, chunks)
    const records = [...kept.records]
    if (ending === undefined) records.push(...this.#acceptance())
    else
      records.push(...(erased ? erasureOf(cid) : retain(dossier, dossier.task, context.notary.now(), ending)))
    if (envelopes.length === 0 && records.length === 0) return started
    const blocks = [...kept.blocks, ...payloads, ...delegated, ...(asked ? [asked.payload] : [])]
    await Promise.all([started, context.store.commit({ log: { peer, envelopes }, blocks, records })])
  }

  /** `accepted`: the provider has said that it took the task. */
  async gaveUp(unknown: Envelope, accepted: boolean): Promise<void> {
    const { notary, store } = this.context
    const { task } = this.dossier
    await Promise.all([
      this.start(),
      store.commit({
        log: { peer: task.audience, envelopes: [unknown] },
        records: [...(accepted ? this.#acceptance() : []), ...retain(this.dossier, task, notary.now())]
      })
    ])
  }

  /** Kept once, so that no later Refusal is believed, after a restart either. */
  #acceptance(): Records {
    const name = this.dossier.task.cid.toString()
    const isNew = this.context.store.record('accepted', name) === undefined
    return isNew ? [{ table: 'accepted', name, value: new Uint8Array() }] : []
  }
}
