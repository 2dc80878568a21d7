import type { Dossier } from '../../evidence/dossier.js'
import { reportTask } from '../../evidence/report.js'
import { checkOptions, invalidArgument, wholeNumber } from '../../objects/arguments.js'
import { parseCid } from '../../objects/block.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { within } from '../../objects/waiting.js'
import { holdsPayloads } from '../../store/traces.js'
import { keyedChildren } from '../lineage.js'
import type { AttendOptions, TaskHandle, TaskStatus } from '../options.js'
import { Ports } from '../ports.js'
import { Attendant } from './attendant.js'
import type { CallContext } from './call.js'
import { taskStream } from './task-stream.js'

export const ATTEND_OPTIONS = ['signal', 'onProgress', 'onQuestion'] satisfies (keyof AttendOptions)[]

/** Holds only the id, so it stays good whatever happens to the task, the connection or the provider. */
export function taskHandle(context: CallContext, id: string): TaskHandle {
  const { notary, store, files, followers } = context

  function find(): Dossier {
    const cid = parseCid(String(id))
    if (cid === undefined) throw invalidArgument(`${JSON.stringify(id)} is not a task id, which is a CID`)
    const dossier = followers.find(cid)
    if (dossier === undefined) throw new PervasiveError('NOT_FOUND', `This node's log has no task ${id}`)
    return dossier
  }

  function attend(options: AttendOptions = {}): Attendant {
    return new Attendant(context, followers.resume(find()), options, 'guest')
  }

  /** After a restart, what the task waits for is known only once its provider has been asked. */
  async function upToDate(): Promise<Attendant> {
    const attendant = attend()
    const { follower } = attendant
    const heard = (signal: AbortSignal): Promise<void> =>
      follower.bell.until(() => follower.launched || follower.heard || follower.over, signal)
    await within(LIMITS.receiptGrace, 'Asking the provider', [], heard).catch(() => {})
    return attendant
  }

  async function statusOf(attendant: Attendant | undefined): Promise<TaskStatus> {
    const { question, ending, heard, dossier = find() } = attendant?.follower ?? {}
    const current = { ...dossier, ending: ending ?? (heard === true ? undefined : dossier.ending) }
    const { status, ...report } = reportTask(current, holdsPayloads(store, current))
    if (status !== 'open') return { ...report, status }
    if (question !== undefined)
      return { ...report, status: 'input-required', question: await attendant?.questionValue(question) }
    const progress = await attendant?.progress()
    return { ...report, status: 'running', ...(progress && { progress }) }
  }

  return {
    id,
    status: async () => statusOf(find().task.sender === notary.did ? await upToDate() : undefined),
    async input<Input>() {
      const { task } = find()
      const { content } = store.payload(task.cid, task.body.input)
      // The caller names the type that it expects, as with an output.
      return (await Ports.any('input', files).decode(content)).value as Input
    },
    async *children(only) {
      for await (const [idempotencyKey, child] of keyedChildren(store, find().task.cid, only)) {
        const { idempotent } = child.advert.body.capability
        yield { ...reportTask(child, holdsPayloads(store, child)), idempotencyKey, idempotent }
      }
    },
    async result(options = {}) {
      checkOptions('result', options, ATTEND_OPTIONS)
      return attend(options).result()
    },
    stream(options = {}) {
      checkOptions('stream', options, [...ATTEND_OPTIONS, 'from'])
      return taskStream(
        async () => attend(options),
        wholeNumber('from', options.from ?? 0, 0, LIMITS.streamChunks)
      )
    },
    async reply(answer) {
      const attendant = await upToDate()
      const { question } = attendant.follower
      if (question === undefined)
        throw new PervasiveError('CONFLICT', `Task ${id} is not waiting for a reply`)
      await attendant.reply(question, answer)
    },
    async cancel() {
      const attendant = attend()
      const { follower } = attendant
      follower.cancel(new PervasiveError('CANCELLED', 'The task was cancelled'))
      await follower.bell.until(() => follower.over || follower.overdue)
      return statusOf(attendant)
    }
  }
}
