import type { Command } from 'commander'
import type { PlanReport } from '../../workflow/plan/report.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { type Pair, readJob, withInputs } from '../run-job.js'
import { run, withRunFlags } from '../running.js'
import { notEmpty } from '../values.js'

const TARGET = 'a workflow file, or a registered NAME or NAME@VERSION'

export function define(program: Command): void {
  withInputs(
    addCommand(program, 'plan', 'check a workflow against the network and estimate it, running nothing', [
      'plan digest.yaml',
      'plan digest.yaml --input doc=@notes.md --json',
      'plan Digest@1.2.0 --mermaid'
    ]).argument('<file>', TARGET, notEmpty)
  )
    .option('--mermaid', 'print the graph as a Mermaid flowchart')
    .action(action(plan))

  withRunFlags(
    addCommand(program, 'run', 'run a workflow, print its output and keep the receipts; Ctrl-C cancels it', [
      'run digest.yaml',
      'run digest.yaml --input doc=@notes.md --input words=200 -o digest.md',
      'run briefing.yaml --input docs=cid:d1 --input docs=cid:d2 --json',
      'run Digest --detach'
    ]).argument('<file>', TARGET, notEmpty)
  ).action(action(run))
}

async function plan(
  session: Session,
  flags: { input?: Pair[]; mermaid?: boolean },
  target: string
): Promise<void> {
  const { out } = session
  const body = await readJob(session, target, flags.input)
  const report = await new Client(session).json<PlanReport & { mermaid: string }>({ path: '/v1/plan', body })
  const { problemLine, renderText } = await import('../../workflow/plan/text.js')
  await out.result(report, () => (flags.mermaid ? report.mermaid : renderText(report)).trimEnd().split('\n'))
  if (flags.mermaid) out.note(...report.problems.map((problem) => problemLine(report.file, problem)))
  if (!report.ok) process.exitCode = 1
}
