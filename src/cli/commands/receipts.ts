import type { Command } from 'commander'
import { formatPrice } from '../../objects/price.js'
import type { ReceiptFilter } from '../../store/views.js'
import { action, addCommand, type Session } from '../command.js'
import { describeChoice, describeTask } from '../descriptions.js'
import { withRecords } from '../history.js'
import { indent, table } from '../terminal.js'
import { reference, wholeNumber, withLogFilter } from '../values.js'

export function define(program: Command): void {
  withLogFilter(
    addCommand(program, 'receipts', 'list receipts, newest first', [
      'receipts',
      'receipts --since 2027-01-01 --json'
    ])
  )
    .option('--limit <n>', 'receipts in a page, up to 1000 (default: 100)', wholeNumber)
    .option('--cursor <cursor>', 'go on where the page before ended')
    .action(action(receipts))

  addCommand(program, 'trace', "show a trace's tasks, offers and log entries", [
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

async function trace(session: Session, _: unknown, id: string): Promise<void> {
  const view = await withRecords(session, (records) => records.trace(id))
  await session.out.result(view, () => [
    `Trace ${view.trace}`,
    ...view.tasks.flatMap((task) => [
      '',
      ...describeTask(task),
      ...(task.choice === undefined ? [] : indent(['offers', ...indent(describeChoice(task.choice))]))
    ]),
    '',
    ...table(view.events.map(({ index, time, type, cid }) => [index, time, type, cid]))
  ])
  session.out.note(`Next: ${session.suggest('export', view.trace, '-o', 'trace.car')}`)
}
