import type { Command } from 'commander'
import { formatPrice } from '../../objects/price.js'
import type { LogFilter, ReceiptFilter, TraceView } from '../../store/views.js'
import { action, addCommand, type Session } from '../command.js'
import { describeChoice, describeTask, explainRanking } from '../descriptions.js'
import { withRecords } from '../history.js'
import { describeDenial } from '../rulings.js'
import { indent, table } from '../terminal.js'
import { reference, withLogFilter, withPages } from '../values.js'

export function define(program: Command): void {
  withPages(
    addCommand(program, 'receipts', 'list receipts, newest first', [
      'receipts',
      'receipts --since 2027-01-01 --json'
    ])
  ).action(action(receipts))

  withLogFilter(
    addCommand(program, 'usage', 'add up what was spent and earned, for each peer and capability', [
      'usage',
      'usage --since 2027-01-01 --until 2027-02-01 --json'
    ])
  ).action(action(usage))

  addCommand(program, 'trace', "show a trace's tasks, offers, decisions and log entries", [
    'trace 4bf92f3577b34da6a3ce929d0e0e4736'
  ])
    .argument('<id>', 'a trace id, or the CID of a receipt or task', reference)
    .action(action(trace))
}

async function receipts(session: Session, filter: ReceiptFilter): Promise<void> {
  const { out, suggest } = session
  const page = await withRecords(session, (records) => records.receipts(filter))
  const rows = page.receipts.map(({ ended, status, price, trace, provider }) => [
    ended,
    status,
    formatPrice(price),
    trace,
    provider
  ])
  await out.result(page, () =>
    rows.length > 0 ? table([['ENDED', 'STATUS', 'PRICE', 'TRACE', 'PROVIDER'], ...rows]) : []
  )
  if (page.next !== undefined) out.note(`For the next page, add: --cursor ${page.next}`)
  const [newest] = page.receipts
  out.note(
    newest === undefined
      ? `No receipts. Each call leaves one: ${suggest('call', 'NAME', 'VALUE')}`
      : `Next: ${suggest('trace', newest.trace)}`
  )
}

async function usage(session: Session, filter: LogFilter): Promise<void> {
  const sums = await withRecords(session, (records) => records.usage(filter))
  const rows = sums.map((sum) => [
    sum.direction,
    formatPrice(sum),
    sum.completed,
    sum.tasks,
    sum.capability,
    sum.peer
  ])
  await session.out.result({ usage: sums }, () =>
    rows.length > 0 ? table([['', 'AMOUNT', 'COMPLETED', 'TASKS', 'CAPABILITY', 'PEER'], ...rows]) : []
  )
  if (rows.length === 0) session.out.note('No receipts, so nothing was spent or earned.')
}

async function trace(session: Session, _: unknown, id: string): Promise<void> {
  const view = await withRecords(session, (records) => records.trace(id))
  await session.out.result(view, () => [
    `Trace ${view.trace}`,
    ...describeTree(view.tasks),
    ...view.denials.flatMap((denial) => ['', ...describeDenial(denial)]),
    '',
    ...table(view.events.map(({ index, time, type, cid }) => [index, time, type, cid]))
  ])
  session.out.note(`Next: ${session.suggest('export', view.trace, '-o', 'trace.car')}`)
}

/** Delegated work stands under the task that delegated it. */
function describeTree(tasks: TraceView['tasks']): string[] {
  const children = new Map(tasks.map(({ id }): [string | undefined, typeof tasks] => [id, []]))
  const roots: typeof tasks = []
  for (const task of tasks) (children.get(task.parent) ?? roots).push(task)
  const describe = ({ choice, ...task }: (typeof tasks)[number]): string[] => [
    '',
    ...describeTask(task),
    ...(choice === undefined
      ? []
      : indent([
          'offers',
          ...indent([...describeChoice(choice), explainRanking(choice.weights, choice.bids)])
        ])),
    ...(children.get(task.id) ?? []).flatMap(describe).map((line) => line && `    ${line}`)
  ]
  return roots.flatMap(describe)
}
