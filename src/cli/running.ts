import { type Command, Option } from 'commander'
import type { JsonResult } from '../daemon/call-output.js'
import type { RunEvent } from '../daemon/routes/workflows-runs.js'
import type { Progress } from '../exchange/options.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import { formatPrice } from '../objects/price.js'
import type { RunView } from '../workflow/engine/views.js'
import { Client } from './client.js'
import type { Session } from './command.js'
import { storedFile } from './history.js'
import { type Destination, openDestination, type Piece, typed } from './printing.js'
import { Changes, describeApproval } from './run-descriptions.js'
import { type Pair, readJob, type Registered, withInputs } from './run-job.js'
import { beforeInterrupt } from './signals.js'

// Starting a run, and following one to its end.

export interface RunFlags {
  input?: Pair[]
  out?: string
  detach?: boolean
}

export const runPath = (id: string): string => `/v1/runs/${encodeURIComponent(id)}`

export function withRunFlags(command: Command): Command {
  return withInputs(command)
    .option('-o, --out <file>', 'write the output to this file')
    .addOption(new Option('--detach', "print the run's id, and leave it running").conflicts('out'))
}

export async function run(session: Session, flags: RunFlags, target: string | Registered): Promise<void> {
  const { out, suggest } = session
  const client = new Client(session)
  const destination = await openDestination(out, flags.out)
  const body = await readJob(session, target, flags.input)
  const starting = client.json<{ run: string }>({ path: '/v1/runs', body })
  if (flags.detach) {
    const result = await starting
    await out.result(result, () => [result.run])
    return out.note(`Next: ${suggest('workflow', 'wait', result.run)}`)
  }

  const cancel = async (): Promise<unknown> =>
    client.json({ path: `${runPath((await starting).run)}/cancel`, body: {} })
  const forget = beforeInterrupt(cancel)
  try {
    const { run: id } = await starting
    out.note(`Run ${id}`)
    await follow(session, id, destination)
  } finally {
    forget()
  }
}

/** Shows a run's progress and what it waits for, and then prints its output. */
export async function follow(session: Session, id: string, destination: Destination): Promise<void> {
  const { out, suggest } = session
  const client = new Client(session)
  const changes = new Changes(!process.stderr.isTTY || process.env.TERM === 'dumb')
  let last: RunView | undefined
  let result: JsonResult
  try {
    for await (const { run: view } of client.lines<RunEvent>({ path: `${runPath(id)}/watch` })) {
      const lines = changes.of(view)
      if (lines.length > 0) out.note(...lines)
      askForDecisions(session, view, last)
      out.progress(progressOf(view))
      last = view
    }
    result = await client.json({ path: `${runPath(id)}/result` })
  } catch (error) {
    throw explained(session, error, id, last !== undefined)
  }

  const { type, ...printed } = result
  const { output: value, encoding, receipt } = result
  if (out.json && destination.file === undefined) return out.result(printed, () => [])
  async function* pieces(): AsyncGenerator<Piece> {
    if (encoding === 'file') yield* typed(await storedFile(client, String(value)), type)
    else yield destination.pieceOf({ value, encoding }, type)
  }
  out.progress(undefined)
  await destination.write(pieces(), () => ({ receipt }))
  const spent = last?.spent.map(formatPrice).join(' and ') || 'nothing'
  out.note(`Receipt ${receipt.cid}. Its steps cost ${spent}. Next: ${suggest('trace', receipt.trace)}`)
}

function askForDecisions(session: Session, { id, approvals }: RunView, before: RunView | undefined): void {
  const { out, suggest } = session
  for (const approval of approvals) {
    const { step, message } = approval
    if (before?.approvals.some((each) => each.step === step)) continue
    if (!out.json) out.note(...describeApproval(session, id, approval))
    else
      out.warn(`${step} waits for a decision: ${message} Next: ${suggest('workflow', 'approve', id, step)}`)
  }
}

function progressOf({ steps }: RunView): Progress {
  const shares = steps.map(({ status, tasks }) => {
    if (status === 'running') return tasks.completed / Math.max(tasks.total, 1)
    return status === 'pending' || status === 'waiting' ? 0 : 1
  })
  const active = steps.flatMap(({ path, status, tasks: { completed, total } }) => {
    if (status === 'waiting') return `${path} waits`
    if (status !== 'running') return []
    return total > 1 ? `${path} ${completed}/${total}` : path
  })
  const done = shares.reduce((sum, share) => sum + share, 0)
  return { fraction: done / Math.max(steps.length, 1), message: active.join(', ') }
}

function explained({ suggest }: Session, cause: unknown, id: string, wasAttached: boolean): unknown {
  const isGone = hasCode(cause, 'CONNECTION_LOST', 'STOPPED') || (wasAttached && hasCode(cause, 'NO_DAEMON'))
  // With a receipt, it is the run that has ended so.
  if (!isGone || cause.receipt !== undefined) return cause
  const lines = [
    'The daemon went away. The run is on disk, and goes on when the daemon starts again.',
    `Start it: ${suggest('start')}`,
    `Then: ${suggest('workflow', 'wait', id)}`
  ]
  return new PervasiveError(cause.code, lines.join('\n'), { task: id, cause })
}
