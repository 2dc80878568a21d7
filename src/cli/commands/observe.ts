import type { Command } from 'commander'
import { invalidArgument } from '../../objects/arguments.js'
import { PervasiveError } from '../../objects/errors.js'
import type { Message, Observation, Sent } from '../../observe/views.js'
import { jsonOrText } from '../../reader/json.js'
import { readArgument } from '../call-input.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { table } from '../terminal.js'
import { did, duration, notEmpty, reference } from '../values.js'

const VALUE = 'JSON, or else text; @FILE for a file; - for stdin'
const TYPE = 'the CID or label of its schema'
const PREFIX = 'jobs covers jobs and jobs.done (default: everything)'

interface MessageFlags {
  type?: string
  to?: string
  reply?: string
  timeout?: number
}

export function define(program: Command): void {
  addCommand(program, 'publish', 'send a signed event to those who are subscribed now', [
    `publish jobs.done '{"id": 7}'`,
    `publish --type invoice.paid '{"id": 7}'`,
    `publish --type invoice.query --to did:key:z6Mk… --reply invoice.state '{"id": 7}'`
  ])
    .usage('[options] <channel> <value>, or --type <type> [options] <value>')
    .argument('[channel]', 'a name, with dots between its levels')
    .argument('[value]', VALUE)
    .option('--type <type>', `send a message of this type, in place of an event: ${TYPE}`, reference)
    .option('--to <did>', 'send the message to this node alone, and wait until it has been handled', did)
    .option('--reply <type>', "print that node's reply, which must be of this type", reference)
    .option('--timeout <time>', 'for the message (default: 30s)', duration)
    .action(action(publish))
  addCommand(program, 'subscribe', 'print events as they come, one a line', [
    'subscribe',
    'subscribe jobs --json',
    'subscribe --type invoice.paid'
  ])
    .argument('[prefix]', PREFIX, notEmpty)
    .option('--type <type>', `print the messages of this type, in place of events: ${TYPE}`, reference)
    .action(action(subscribe))

  const state = addCommand(program, 'state', 'set, get, delete or watch values that the overlay shares', [
    'state set jobs.7 running',
    'state get jobs'
  ])
  addCommand(state, 'set', "set this node's value for a key", ['state set jobs.7 running'])
    .argument('<key>', 'a name, with dots between its levels')
    .argument('<value>', VALUE)
    .action(action(set))
  addCommand(state, 'get', 'print the last value of each writer for each key', [
    'state get',
    'state get jobs'
  ])
    .argument('[prefix]', PREFIX, notEmpty)
    .action(action(get))
  addCommand(state, 'delete', "remove this node's value for a key", ['state delete jobs.7'])
    .argument('<key>', 'the whole key')
    .action(action(remove))
  addCommand(state, 'watch', 'print the values that stand now, then every change', [
    'state watch jobs --json'
  ])
    .argument('[prefix]', PREFIX, notEmpty)
    .action(action(watch))
}

async function publish(
  session: Session,
  flags: MessageFlags,
  channel: string | undefined,
  value: string | undefined
): Promise<void> {
  if (flags.type !== undefined) {
    if (value !== undefined) throw invalidArgument('With --type, give a value and no channel')
    return sendMessage(session, flags, channel)
  }
  const [stray] = Object.keys(flags)
  if (stray !== undefined) throw invalidArgument(`--${stray} goes with --type`)
  if (channel === undefined || value === undefined)
    throw invalidArgument(`missing required argument '${channel === undefined ? 'channel' : 'value'}'`)
  const body = { channel, value: await readValue(value) }
  const result = await new Client(session).json({ path: '/v1/publish', body })
  await session.out.result(result, () => [`Published on ${channel}.`])
}

async function sendMessage(session: Session, flags: MessageFlags, value: string | undefined): Promise<void> {
  if (value === undefined) throw invalidArgument("missing required argument 'value'")
  const body = { ...flags, value: await readValue(value) }
  const sent = await new Client(session).json<Sent>({ path: '/v1/messages', body })
  const done =
    flags.to === undefined
      ? `Published a message of type ${flags.type}.`
      : `${flags.to} has taken the message.`
  await session.out.result(sent, () => [sent.reply === undefined ? done : JSON.stringify(sent.reply.value)])
}

async function subscribe(
  session: Session,
  { type }: { type?: string },
  prefix: string | undefined
): Promise<void> {
  if (type === undefined) return follow<Observation>(session, '/v1/subscribe', { prefix }, rowOf)
  if (prefix !== undefined) throw invalidArgument('Give a prefix or --type, not both')
  return follow<Message>(session, '/v1/messages', { type }, (message) => rowOf({ ...message, name: type }))
}

async function set(session: Session, _: unknown, key: string, value: string): Promise<void> {
  const result = await new Client(session).json({
    path: '/v1/state',
    body: { key, value: await readValue(value) }
  })
  await session.out.result(result, () => [`Set ${key}.`])
}

async function remove(session: Session, _: unknown, key: string): Promise<void> {
  const result = await new Client(session).json({ path: '/v1/state/delete', body: { key } })
  await session.out.result(result, () => [`Deleted this node's value for ${key}.`])
}

async function get(session: Session, _: unknown, prefix: string | undefined): Promise<void> {
  const result = await new Client(session).json<{ values: Observation[] }>({
    path: '/v1/state',
    query: { prefix }
  })
  await session.out.result(result, () => table(result.values.map(rowOf)))
  if (result.values.length === 0) session.out.note('No values.')
}

function watch(session: Session, _: unknown, prefix: string | undefined): Promise<void> {
  return follow<Observation>(session, '/v1/state/watch', { prefix }, rowOf)
}

async function follow<Item extends object>(
  session: Session,
  path: string,
  query: Record<string, string | undefined>,
  row: (item: Item) => string[]
): Promise<void> {
  const opened = (): void => session.out.note('Listening. Ctrl-C ends it.')
  for await (const seen of new Client(session).lines<Item>({ path, query, opened }))
    await session.out.result(seen, () => table([row(seen)]))
  throw new PervasiveError('STOPPED', 'The daemon has stopped')
}

function rowOf({ time, sender, name, value }: Observation): string[] {
  return [time, sender, name, value === undefined ? '(deleted)' : JSON.stringify(value)]
}

async function readValue(argument: string): Promise<unknown> {
  const { name, text } = await readArgument(argument)
  return jsonOrText(text, name)
}
