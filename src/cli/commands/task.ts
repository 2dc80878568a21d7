import type { Command } from 'commander'
import { formatPrice } from '../../objects/price.js'
import type { ReceiptFilter } from '../../store/views.js'
import { attend } from '../attend.js'
import { explainRefusal, readInput } from '../call-input.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeTask, type TaskView } from '../descriptions.js'
import { taskPath, withRecords } from '../history.js'
import { openDestination } from '../printing.js'
import { indent, table } from '../terminal.js'
import { reference, withPages } from '../values.js'

export function define(program: Command): void {
  const task = addCommand(program, 'task', 'list, show, wait for, cancel or answer tasks', [
    'call video.encode @film.mp4 --detach --timeout 6h',
    'task list',
    'task wait bafyrei… -o film.webm'
  ])
  const addForOne = (name: string, description: string, examples: string[]): Command =>
    addCommand(task, name, description, examples).argument('<id>', "the task's id", reference)

  withPages(
    addCommand(task, 'list', 'list the tasks that this node requested or ran, newest first', [
      'task list',
      'task list --since 2027-01-01 --json'
    ])
  ).action(action(list))
  addForOne('show', "show how a task stands, and a failed program's stderr", ['task show bafyrei…']).action(
    action(show)
  )
  addForOne('wait', 'print its output as call does; Ctrl-C ends only the wait', [
    'task wait bafyrei…',
    'task wait bafyrei… -o film.webm'
  ])
    .option('-o, --out <file>', 'write the output to this file')
    .action(action(wait))
  addForOne('cancel', 'cancel a task that this node requested', ['task cancel bafyrei…']).action(
    action(cancel)
  )
  addForOne('reply', "answer a task's question", [
    'task reply bafyrei… yes',
    `task reply bafyrei… '{"seats": 2}' --type application/json`
  ])
    .argument('<value>', 'the answer; @FILE for a file; - for stdin')
    .option('--type <type>', "the answer's media type", 'text/plain')
    .action(action(reply))
}

async function list(session: Session, filter: ReceiptFilter): Promise<void> {
  const { out, suggest } = session
  const page = await withRecords(session, (records) => records.tasks(filter))
  const rows = page.tasks.map(({ time, status, capability, price, id }) => [
    time,
    status,
    capability.name,
    formatPrice(price),
    id
  ])
  await out.result(page, () =>
    rows.length > 0 ? table([['STARTED', 'STATUS', 'CAPABILITY', 'PRICE', 'TASK'], ...rows]) : []
  )
  if (page.next !== undefined) out.note(`For the next page, add: --cursor ${page.next}`)
  const [newest] = page.tasks
  out.note(
    newest === undefined
      ? `No tasks. To start one: ${suggest('call', 'NAME', 'VALUE', '--detach')}`
      : `Next: ${suggest('task', 'show', newest.id)}`
  )
}

async function show(session: Session, _: unknown, id: string): Promise<void> {
  await print(session, await withRecords(session, (records) => records.task(id)))
}

async function cancel(session: Session, _: unknown, id: string): Promise<void> {
  await print(session, await new Client(session).json({ path: `${taskPath(id)}/cancel`, body: {} }))
}

async function print({ out, suggest }: Session, task: TaskView): Promise<void> {
  const { id, status, stderr, trace } = task
  const lines = stderr?.trimEnd().replaceAll('\t', '    ').split(/\r?\n/)
  await out.result(task, () => [
    ...describeTask(task),
    ...(lines === undefined ? [] : indent(['stderr', ...indent(stderr === '' ? ['(empty)'] : lines)]))
  ])
  if (status === 'input-required') out.note(`Next: ${suggest('task', 'reply', id, 'ANSWER')}`)
  else if (status === 'open') out.note(`The log has no end for it. To follow it: ${suggest('start')}`)
  else out.note(`Next: ${status === 'running' ? suggest('task', 'wait', id) : suggest('trace', trace)}`)
}

async function wait(session: Session, { out: file }: { out?: string }, id: string): Promise<void> {
  const path = taskPath(id)
  const requests = { whole: { path: `${path}/result` }, stream: { path: `${path}/stream` }, owns: false }
  await attend(session, requests, await openDestination(session.out, file))
}

async function reply(session: Session, { type }: { type: string }, id: string, value: string): Promise<void> {
  const answer = await readInput(session, value, type, async () => [type])
  explainRefusal(answer, [type])
  const body = { input: answer.json.value, encoding: answer.json.encoding, type }
  const result = await new Client(session).json({ path: `${taskPath(id)}/reply`, body })
  await session.out.result(result, () => ['Replied.'])
  session.out.note(`Next: ${session.suggest('task', 'wait', id)}`)
}
