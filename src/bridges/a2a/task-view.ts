import { randomUUID } from 'node:crypto'
import {
  Artifact,
  type Part,
  Role,
  type StreamResponse,
  type Task,
  TaskState,
  type TaskStatus
} from '@a2a-js/sdk'
import { joinChunks } from '../../evidence/review.js'
import {
  Content,
  PervasiveError,
  type Progress,
  type TaskHandle,
  type TaskStatus as Report
} from '../../node/index.js'
import { hasCode } from '../../objects/errors.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { isMultipart, valueKind } from '../../schema/media-type.js'
import { clientText } from './client-errors.js'
import { digest } from './digest.js'
import { messageWith, partsOf, sizeOf, textPart } from './parts.js'
import { hasEnded } from './states.js'
import type { Entry } from './task-book.js'
import { type Chunk, TaskFeed } from './task-feed.js'

const STATES: Record<Report['status'], TaskState> = {
  running: TaskState.TASK_STATE_WORKING,
  'input-required': TaskState.TASK_STATE_INPUT_REQUIRED,
  completed: TaskState.TASK_STATE_COMPLETED,
  failed: TaskState.TASK_STATE_FAILED,
  cancelled: TaskState.TASK_STATE_CANCELED,
  refused: TaskState.TASK_STATE_REJECTED,
  unknown: TaskState.TASK_STATE_FAILED
}

export function stateOf({ status, denied }: Report): TaskState {
  return denied === undefined ? STATES[status] : TaskState.TASK_STATE_FAILED
}

export function timeOf({ receipt, time }: Report): string {
  return receipt?.ended ?? time
}

/** One client's reading of a task, as a Task and as the events after it. All of it comes from the node's store. */
export class TaskView {
  readonly #feed: TaskFeed
  /** Whether the client has had any of the output. */
  #begun = false

  /** Always `close()` it. */
  constructor(
    private readonly entry: Entry,
    private readonly handle: TaskHandle,
    signal: AbortSignal
  ) {
    this.#feed = new TaskFeed(handle, signal)
  }

  close(): void {
    this.#feed.close()
  }

  /** The task as it is now, with its output so far. `events` goes on from there. */
  async snapshot(): Promise<Task> {
    const report = await this.handle.status()
    const ended = hasEnded(stateOf(report))
    const chunks: Chunk[] = []
    for (let size = 0; size <= A2A_LIMITS.artifactBytes;) {
      const coming = ended ? await this.#feed.next() : await this.#feed.peek()
      if (coming === undefined || coming.kind === 'end')
        return this.#task(report, chunks, ended ? coming?.error : undefined)
      // A question that has come since the report is news.
      if (coming.kind === 'question' && report.status === 'running') return this.#task(report, chunks)
      if (!ended) this.#feed.take()
      if (coming.kind !== 'chunk') continue
      const { value, type } = coming.chunk
      size += isStored(value) ? Infinity : sizeOf(partsOf(value, type))
      chunks.push(coming.chunk)
    }
    return this.#task(report, [], tooLarge())
  }

  /** The task without its output. */
  async outline(): Promise<Task> {
    const report = await this.handle.status()
    const state = stateOf(report)
    if (!hasEnded(state) || state === TaskState.TASK_STATE_COMPLETED) return this.#task(report, [])
    return this.#task(
      report,
      [],
      await this.handle.result().then(
        () => undefined,
        (error: unknown) => error
      )
    )
  }

  /** How a task opens its stream, even if it has ended already, so that its events are always the same. */
  opening(artifacts: Artifact[] = []): Task {
    const { id, contextId, skill } = this.entry
    const status = this.#status(TaskState.TASK_STATE_WORKING, [])
    return { id, contextId, status, artifacts, history: [], metadata: { skill } }
  }

  /** Until the task ends, or asks a question. */
  async *events(): AsyncGenerator<StreamResponse> {
    const ids = { taskId: this.entry.id, contextId: this.entry.contextId }
    const changed = (status: Task['status'], metadata: Task['metadata']): StreamResponse => ({
      payload: { $case: 'statusUpdate', value: { ...ids, status, metadata } }
    })
    let fault: unknown
    while (true) {
      const update = await this.#feed.next()
      if (update.kind === 'progress') {
        yield changed(this.#working(update.progress), progressOf(update.progress))
      } else if (update.kind === 'question') {
        // A report is the later word: another client may have replied meanwhile.
        const { status, metadata } = await this.outline()
        if (status?.state === TaskState.TASK_STATE_INPUT_REQUIRED) return yield changed(status, metadata)
      } else if (update.kind === 'end') {
        const report = await this.handle.status()
        if (!hasEnded(stateOf(report))) throw update.error
        const { status, metadata } = this.#task(report, [], update.error ?? fault)
        return yield changed(status, metadata)
      } else if (isStored(update.chunk.value)) {
        fault = tooLarge()
      } else {
        const append = this.#begun
        const artifact = this.#artifact([update.chunk])
        const lastChunk = (await this.#feed.peek())?.kind === 'end'
        yield {
          payload: {
            $case: 'artifactUpdate',
            value: { ...ids, artifact, append, lastChunk, metadata: undefined }
          }
        }
      }
    }
  }

  #task(report: Report, chunks: Chunk[], error?: unknown): Task {
    const { receipt, progress, question } = report
    const task = this.opening(chunks.length === 0 ? [] : [this.#artifact(chunks)])
    const code = error instanceof PervasiveError ? error.code : report.error
    const metadata = {
      ...task.metadata,
      ...progressOf(progress),
      ...(receipt && { receipt }),
      ...(code && { error: code })
    }
    if (report.status === 'running' && error === undefined)
      return { ...task, metadata, status: this.#working(progress) }
    // An output that breaks its contract fails the task. One that is erased, or too large to send, does not.
    const broken = report.status === 'completed' && hasCode(error, 'INVALID_OUTPUT', 'POLICY_DENIED')
    const state = broken ? TaskState.TASK_STATE_FAILED : stateOf(report)
    const text = error === undefined ? [] : [textPart(clientText(error))]
    const status = this.#status(state, report.status === 'input-required' ? partsOf(question) : text)
    if (!hasEnded(state)) return { ...task, metadata, status }
    const message = status.message && { ...status.message, messageId: digest(task.id) }
    return { ...task, metadata, status: { state, message, timestamp: timeOf(report) } }
  }

  #working({ message }: Progress = {}): TaskStatus {
    return this.#status(TaskState.TASK_STATE_WORKING, message === undefined ? [] : [textPart(message)])
  }

  #status(state: TaskState, parts: Part[]): TaskStatus {
    const { id: taskId, contextId } = this.entry
    const message =
      parts.length === 0
        ? undefined
        : messageWith(Role.ROLE_AGENT, parts, { messageId: randomUUID(), taskId, contextId })
    return { state, message, timestamp: new Date().toISOString() }
  }

  /** Text and bytes are joined, as `call` joins them. Each chunk of JSON is a part. */
  #artifact(chunks: Chunk[]): Artifact {
    this.#begun = true
    const type = chunks[0]?.type ?? ''
    const joins =
      valueKind(type) !== 'json' && !isMultipart(type) && chunks.every((chunk) => chunk.type === type)
    const pieces = joins
      ? [
          {
            type,
            value: joinChunks(
              type,
              chunks.map(({ value }) => value)
            )
          }
        ]
      : chunks
    const parts = pieces.flatMap((piece) => partsOf(piece.value, piece.type))
    return { ...Artifact.fromJSON({ artifactId: 'output', name: this.entry.skill }), parts }
  }
}

function progressOf({ fraction }: Progress = {}): Task['metadata'] {
  return fraction === undefined ? undefined : { progress: fraction }
}

/** Whether it is, or holds, a file that the node has not read into memory. */
function isStored(value: unknown): boolean {
  return (
    value instanceof Content || (Array.isArray(value) && value.some((part) => part?.value instanceof Content))
  )
}

function tooLarge(): PervasiveError {
  return new PervasiveError(
    'TOO_LARGE',
    `The output has more than the ${A2A_LIMITS.artifactBytes} bytes that a Task can hold`
  )
}
