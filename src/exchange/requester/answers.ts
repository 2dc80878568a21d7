import type { CID } from 'multiformats/cid'
import { checkAnswer, checkReceipt } from '../../evidence/agreement.js'
import type { Credential } from '../../evidence/claims.js'
import { compileDossiers, type Dossier } from '../../evidence/dossier.js'
import { withLinked } from '../../evidence/links.js'
import { checkDecisions } from '../../evidence/policy-record.js'
import { blockOf } from '../../objects/block.js'
import { type Envelope, MESSAGE_TYPES, openEnvelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import type { TaskState } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import type { Notary } from '../../objects/notary.js'
import { type PayloadBlock, readPayload, sizeOf } from '../../objects/payload.js'
import { shaped } from '../../objects/shape.js'
import type { Signal } from '../../objects/waiting.js'
import { type Context, METHODS } from '../context.js'
import type { Progress } from '../options.js'
import { type StreamTally, textOf } from '../output.js'
import { attached } from '../policy/evidence.js'
import { inlineOnly, type Question } from '../question.js'

// Everything that a provider says about a task is checked here, before any of it is stored or shown.

export interface Answer {
  chunks: PayloadBlock[]
  /** The stream with those chunks added. */
  stream: StreamTally
  progress?: Progress
  question?: Question
  ending?: Envelope<'TaskDone' | 'Refusal'>
  /** The output and the error text that the Receipt commits to. */
  payloads: PayloadBlock[]
  /** The attestations that the Receipt names. */
  credentials?: Credential[]
  /** The Receipt came without its data. */
  erased?: true
}

export function checkState(
  notary: Notary,
  dossier: Dossier,
  before: StreamTally,
  state: TaskState,
  inputSize: number | undefined
): Answer {
  const { task } = dossier
  const open = <Type extends 'TaskProgress' | 'TaskDone' | 'Refusal'>(
    bytes: Uint8Array,
    types: Type[]
  ): Envelope<Type> => notary.open(bytes, types, task.audience)
  const pool = (state.payloads ?? []).map((bytes) => readPayload(blockOf(bytes)))
  const payload = (cid: CID): PayloadBlock =>
    pool.find((each) => each.cid.equals(cid) && each.previous === undefined) ??
    broken(`the payload ${cid} did not come with it`)
  const chunks = (state.chunks ?? []).map((bytes) => readPayload(blockOf(bytes)))
  const stream = chunks.reduce(extend, before)
  const answer: Answer = { chunks, stream, payloads: [] }

  if (state.ending !== undefined) {
    const ending = open(state.ending, ['TaskDone', 'Refusal'])
    if (ending.type === 'Refusal') {
      checkAnswer(ending, task)
      return stream.count === 0 ? { ...answer, ending } : broken('it refuses a task that it has begun')
    }
    checkReceipt(ending, task, dossier)
    checkDecisions(ending, dossier.policies ?? [])
    answer.credentials = attached(notary, ending.body.attestations, state.attestations)
    if (state.erased === true) return { ...answer, chunks: [], stream: before, ending, erased: true }
    const { output, chunks: count, error, metrics } = ending.body
    const whole = count === undefined && output !== undefined ? [payload(output)] : []
    checkTally(stream, count ?? 0, count === undefined ? undefined : output)
    if (metrics.outputSize !== whole.reduce((sum, each) => sum + sizeOf(each), stream.size))
      broken('its output has another size')
    if (metrics.inputSize !== (inputSize ?? metrics.inputSize)) broken('its input has another size')
    if (metrics.outputSize > LIMITS.transferBytes) broken('its output is too large')
    answer.payloads = error?.detail === undefined ? whole : [...whole, inlineOnly(payload(error.detail))]
    answer.ending = ending
    return answer
  }

  const progress = open(state.progress ?? broken('it is empty'), ['TaskProgress'])
  checkAnswer(progress, task)
  const { chunks: count = 0, last = before.last, fraction, note } = progress.body
  checkTally(stream, count, last)
  if (fraction !== undefined || note !== undefined) {
    answer.progress = {
      ...(fraction !== undefined && { fraction }),
      ...(note && { message: textOf(payload(note)) })
    }
  }
  if (state.question !== undefined) {
    const envelope = open(state.question, ['TaskProgress'])
    checkAnswer(envelope, task)
    answer.question = {
      envelope,
      payload: inlineOnly(payload(envelope.body.question ?? broken('its question is empty')))
    }
  }
  return answer
}

function extend({ count, last, size }: StreamTally, chunk: PayloadBlock): StreamTally {
  if (String(chunk.previous) !== String(last)) broken(`chunk ${count} does not follow the one before`)
  if (count >= LIMITS.streamChunks || size + sizeOf(chunk) > LIMITS.transferBytes)
    broken('its stream is too long')
  return { count: count + 1, last: chunk.cid, size: size + sizeOf(chunk) }
}

function checkTally(stream: StreamTally, count: number, last: CID | undefined): void {
  if (stream.count !== count || String(stream.last) !== String(last))
    broken('it signs other chunks than it sent')
}

/**
 * Fetches and checks the work that was delegated under a receipt, so that the requester can export the
 * whole tree on its own. The task and its replies must be in the store by now. `take` is told of new bytes.
 */
export async function delegatedEvidence(
  { notary, store, peers }: Pick<Context, 'notary' | 'store' | 'peers'>,
  receipt: Envelope<'TaskDone'>,
  credentials: readonly Credential[],
  take: (bytes: number) => void,
  signal: Signal
): Promise<Envelope[]> {
  const fetched = new Map<string, Envelope>(
    [receipt, ...credentials].map((envelope) => [envelope.cid.toString(), envelope])
  )
  let [from, size] = [0, 0]
  for (let more = (receipt.links.children?.length ?? 0) > 0; more;) {
    const request = { task: receipt.links.task, from }
    const page = shaped(
      'EvidenceReply',
      await peers.request(receipt.sender, METHODS.evidence, request, { signal, bulk: true })
    )
    for (const bytes of page.envelopes) {
      if ((size += bytes.length) > LIMITS.delegatedEvidenceBytes)
        broken('the evidence of its delegated work is too large')
      const envelope = openEnvelope(bytes, MESSAGE_TYPES, notary.verify)
      if (envelope.type !== 'Policy' && envelope.overlay !== receipt.overlay)
        broken('its delegated work is from another overlay')
      if (!store.has(envelope.cid)) take(bytes.length)
      fetched.set(envelope.cid.toString(), envelope)
    }
    from += page.envelopes.length
    more = page.more && page.envelopes.length > 0
  }
  const load = (cid: CID): Envelope =>
    fetched.get(cid.toString()) ?? store.findEnvelope(cid, MESSAGE_TYPES) ?? broken(`${cid} is missing`)
  const tree = withLinked([receipt.cid], load)
  compileDossiers(tree, 'required')
  if (receipt.links.replies?.some((reply) => store.position(reply) === undefined))
    broken('it names a reply that was never sent')
  return tree.filter(({ cid }) => !store.has(cid))
}

function broken(why: string): never {
  throw new PervasiveError('INVALID_EVIDENCE', `The provider's answer cannot be accepted: ${why}`)
}
