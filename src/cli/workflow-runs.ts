import type { Command } from 'commander'
import type { RunEvent } from '../daemon/routes/workflows-runs.js'
import type { Receipt } from '../objects/receipt.js'
import type { Decision, RunFilter, RunSummary, RunView } from '../workflow/engine/views.js'
import { Client } from './client.js'
import { action, addCommand, type Session } from './command.js'
import { openDestination } from './printing.js'
import { Changes, describeApproval, describeRun, titleOfRun } from './run-descriptions.js'
import { registered } from './run-job.js'
import { follow, run, runPath, withRunFlags } from './running.js'
import { table } from './terminal.js'
import { notEmpty, reference, wholeNumber } from './values.js'

// The subcommands of `workflow` that start runs and attend to them.

const RUN = "the run's id"

export const isRunId = (word: string): boolean => /^(cid:)?bafy[a-z2-7]{55}$/.test(word)

export function defineRuns(workflow: Command): void {
  withRunFlags(
    addCommand(workflow, 'run', 'run a registered workflow; Ctrl-C cancels it', [
      'workflow run Digest --input doc=@notes.md',
      'workflow run Digest@1.0.0 --detach'
    ]).argument('<name>', 'NAME for the newest version, or NAME@VERSION', registered)
  ).action(action(run))
  addCommand(workflow, 'runs', 'list the runs, newest first', [
    'workflow runs',
    'workflow runs Digest --json'
  ])
    .argument('[name]', 'only those of this workflow', notEmpty)
    .option('--limit <n>', 'how many in a page, up to 1000 (default: 100)', wholeNumber)
    .option('--cursor <cursor>', 'go on where the page before ended')
    .action(action(list))
  addCommand(workflow, 'wait', 'follow a run and print its output; Ctrl-C ends only the wait', [
    'workflow wait bafyrei… -o digest.md'
  ])
    .argument('<run>', RUN, reference)
    .option('-o, --out <file>', 'write the output to this file')
    .action(action(wait))
  addCommand(workflow, 'watch', 'print each change of one run or of all, as it happens', [
    'workflow watch',
    'workflow watch bafyrei… --json'
  ])
    .argument('[run]', RUN, reference)
    .action(action(watch))
  addCommand(workflow, 'cancel', 'cancel a run and its open tasks', ['workflow cancel bafyrei…'])
    .argument('<run>', RUN, reference)
    .action(action(cancel))

  for (const [verb, effect] of Object.entries({
    approve: 'let a waiting step pass',
    reject: 'fail a waiting step'
  })) {
    addCommand(workflow, verb, `${effect}; the decision is signed and logged`, [
      `workflow ${verb} bafyrei…`,
      `workflow ${verb} bafyrei… review --by editor --reason 'Checked against the source'`
    ])
      .argument('<run>', RUN, reference)
      .argument('[step]', 'needed only where several wait', notEmpty)
      .option('--by <who>', "who decided, for the record. The signature is this node's", notEmpty)
      .option('--reason <text>', 'why, for the record')
      .action(
        action((session, notes: Pick<Decision, 'by' | 'reason'>, id: string, step: string | undefined) =>
          decide(session, id, verb, { ...notes, step })
        )
      )
  }
}

export async function showRun(session: Session, id: string): Promise<void> {
  await print(session, await new Client(session).json({ path: runPath(reference(id)) }))
}

async function print(session: Session, view: RunView): Promise<void> {
  const { out, suggest } = session
  await out.result(view, () => [
    ...describeRun(view),
    ...view.approvals.flatMap((approval) => describeApproval(session, view.id, approval))
  ])
  const hasOutput = view.status !== 'failed' && view.status !== 'cancelled'
  out.note(`Next: ${hasOutput ? suggest('workflow', 'wait', view.id) : suggest('trace', view.trace)}`)
}

async function list(session: Session, filter: RunFilter, name: string | undefined): Promise<void> {
  const { out, suggest } = session
  const page = await new Client(session).json<{ runs: RunSummary[]; next?: string }>({
    path: '/v1/runs',
    query: { ...filter, name }
  })
  const rows = page.runs.map((each) => [each.started, each.status, titleOfRun(each), each.id])
  await out.result(page, () =>
    rows.length > 0 ? table([['STARTED', 'STATUS', 'WORKFLOW', 'RUN'], ...rows]) : []
  )
  if (page.next !== undefined) out.note(`For the next page, add: --cursor ${page.next}`)
  const [newest] = page.runs
  out.note(
    newest === undefined
      ? `No runs. To start one: ${suggest('run', 'FILE')}`
      : `Next: ${suggest('workflow', 'show', newest.id)}`
  )
}

async function wait(session: Session, { out: file }: { out?: string }, id: string): Promise<void> {
  await follow(session, id, await openDestination(session.out, file))
}

async function watch(session: Session, _: unknown, id: string | undefined): Promise<void> {
  const { out } = session
  const open = new Map<string, { changes: Changes; status: string }>()
  const events = new Client(session).lines<RunEvent>({
    path: `${id === undefined ? '/v1/runs' : runPath(id)}/watch`,
    opened: () => out.note(id === undefined ? 'Watching every run. Ctrl-C ends it.' : 'Watching.')
  })
  for await (const { run: view } of events) {
    const { changes = new Changes(true), status } = open.get(view.id) ?? {}
    if (view.ended === undefined) open.set(view.id, { changes, status: view.status })
    else open.delete(view.id)
    const own = status === view.status ? [] : [`${titleOfRun(view)} is ${view.status}`]
    await out.result(view, () => [...changes.of(view), ...own].map((line) => `${view.id}  ${line}`))
  }
}

async function cancel(session: Session, _: unknown, id: string): Promise<void> {
  await print(session, await new Client(session).json({ path: `${runPath(id)}/cancel`, body: {} }))
}

async function decide(
  session: Session,
  id: string,
  verb: string,
  body: Omit<Decision, 'approved'>
): Promise<void> {
  const result = await new Client(session).json<{ step: string; receipt: Receipt }>({
    path: `${runPath(id)}/${verb}`,
    body
  })
  const done = verb === 'approve' ? 'Approved' : 'Rejected'
  await session.out.result(result, () => [`${done} ${result.step}. Receipt ${result.receipt.cid}`])
  session.out.note(`Next: ${session.suggest('workflow', 'wait', id)}`)
}
