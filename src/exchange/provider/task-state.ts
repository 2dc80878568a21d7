import { CREDENTIAL_TYPES } from '../../evidence/claims.js'
import type { Dossier } from '../../evidence/dossier.js'
import { lengthOf } from '../../objects/bytes.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import type { PollRequest, TaskState } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import type { PayloadBlock } from '../../objects/payload.js'
import type { Signal } from '../../objects/waiting.js'
import { isErased } from '../../store/expiry.js'
import type { Context } from '../context.js'
import { chunkAt, sealText } from '../output.js'
import { bytesOf } from '../policy/evidence.js'
import type { Closing } from './receipts.js'
import type { Run } from './run.js'

/** How far the requester has got. */
export type Position = Omit<PollRequest, 'task'>

type Reporter = Pick<Context, 'notary' | 'store'>

/** Waits until the task has news for this position. */
export async function stateOfRun(
  context: Reporter,
  run: Run,
  position: Position,
  signal: Signal
): Promise<TaskState> {
  const { chunks: have = 0, revision: seen = 0 } = position
  const { task } = run.assignment
  run.outbox?.acknowledge(have)
  const over = (): boolean => run.closing !== undefined || run.fault !== undefined
  await run.bell.until(() => over() || run.revision > seen || (run.outbox?.synced ?? 0) > have, signal)
  if (run.fault !== undefined) throw new Error('The store failed', { cause: run.fault })
  if (run.closing !== undefined) return closedState(context, task, run.closing, position)

  const chunks = nextChunks(context, task, have, run.outbox?.synced ?? 0)
  const { fraction, message } = run.progress ?? {}
  const note = message === undefined ? undefined : sealText(message)
  const question = run.dialogue.open
  return routed(position, {
    revision: run.revision,
    progress: sealProgress(context, task, have, chunks, { fraction, note: note?.cid }),
    question: question?.envelope.bytes,
    chunks: chunks.map(({ bytes }) => bytes),
    payloads: [note, question?.payload].flatMap((payload) => payload?.bytes ?? [])
  })
}

/** For a task that ended some time ago, perhaps before a restart. */
export function stateOfDossier(context: Reporter, { task, ending }: Dossier, position: Position): TaskState {
  if (ending?.type !== 'TaskDone') {
    throw new PervasiveError(
      'OUTCOME_UNKNOWN',
      'The provider has lost track of the task, by a failed write or a restore'
    )
  }
  const { output, chunks, error, attestations = [] } = ending.body
  const credentials = attestations.map((cid) => context.store.envelope(cid, CREDENTIAL_TYPES))
  if (isErased(context.store, task.cid))
    return { ending: ending.bytes, attestations: bytesOf(credentials), erased: true }
  const beside = [chunks === undefined ? output : undefined, error?.detail].filter((cid) => cid !== undefined)
  return closedState(
    context,
    task,
    { receipt: ending, credentials, payloads: beside.map((cid) => context.store.payload(task.cid, cid)) },
    position
  )
}

function closedState(
  context: Reporter,
  task: Envelope<'TaskStart'>,
  { receipt, payloads, credentials }: Closing,
  position: Position
): TaskState {
  const have = position.chunks ?? 0
  const total = receipt.body.chunks ?? 0
  const chunks = nextChunks(context, task, have, total)
  return have + chunks.length < total
    ? routed(position, { chunks: bytesOf(chunks), progress: sealProgress(context, task, have, chunks, {}) })
    : routed(position, {
        chunks: bytesOf(chunks),
        ending: receipt.bytes,
        payloads: bytesOf(payloads),
        attestations: bytesOf(credentials)
      })
}

/** At least one chunk if there is one, and no more than a window. */
function nextChunks(
  { store }: Reporter,
  task: Envelope<'TaskStart'>,
  from: number,
  until: number
): PayloadBlock[] {
  const chunks: PayloadBlock[] = []
  let size = 0
  for (let index = from; index < Math.min(until, from + LIMITS.windowChunks); index++) {
    const chunk = chunkAt(store, task.cid, index)
    size += chunk?.bytes.length ?? 0
    if (chunk === undefined || (chunks.length > 0 && size > LIMITS.windowBytes)) break
    chunks.push(chunk)
  }
  return chunks
}

function sealProgress(
  { notary }: Reporter,
  task: Envelope<'TaskStart'>,
  have: number,
  chunks: PayloadBlock[],
  report: Envelope<'TaskProgress'>['body']
): Uint8Array {
  const body = { ...report, chunks: have + chunks.length, last: chunks.at(-1)?.cid }
  return notary.seal('TaskProgress', {
    audience: task.sender,
    trace: task.trace,
    links: { task: task.cid },
    body
  }).bytes
}

/** Keeps large answers off the stream that all small calls share, and each answer within one frame. */
function routed({ bulk }: Position, state: TaskState): TaskState {
  const { chunks = [], payloads = [] } = state
  const size = lengthOf(chunks) + lengthOf(payloads)
  if (size > LIMITS.bulkBytes && bulk !== true) return { bulk: true }
  // A question can be as large as a chunk. It goes with the next answer, which the missing revision hastens.
  const crowded = state.question !== undefined && chunks.length > 0
  return crowded ? { progress: state.progress, chunks, payloads: payloads.slice(0, -1) } : state
}
