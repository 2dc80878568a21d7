import type { Command } from 'commander'
import { PervasiveError } from '../../objects/errors.js'
import type { Observation } from '../../observe/views.js'
import { jsonOrText } from '../../reader/json.js'
import { readArgument } from '../call-input.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { table } from '../terminal.js'
import { notEmpty } from '../values.js'

const VALUE = 'JSON, or else text; @FILE for a file; - for stdin'
const PREFIX = 'jobs covers jobs and jobs.done (default: everything)'

export function define(program: Command): void {
  addCommand(program, 'publish', 'send a signed event to those who are subscribed now', [
    `publish jobs.done '{"id": 7}'`
  ])
    .argument('<channel>', 'a name, with dots between its levels')
    .argument('<value>', VALUE)
    .action(action(publish))
  addCommand(program, 'subscribe', 'print events as they come, one a line', [
    'subscribe',
    'subscribe jobs --json'
  ])
    .argument('[prefix]', PREFIX, notEmpty)
    .action(action(following('/v1/events')))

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
    .action(action(following('/v1/state/watch')))
}

async function publish(session: Session, _: unknown, channel: string, value: string): Promise<void> {
  const body = { channel, value: await readValue(value) }
  const result = await new Client(session).json({ path: '/v1/events', body })
  await session.out.result(result, () => [`Published on ${channel}.`])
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

function following(
  path: string
): (session: Session, _: unknown, prefix: string | undefined) => Promise<void> {
  return async (session, _, prefix) => {
    const opened = (): void => session.out.note('Listening. Ctrl-C ends it.')
    for await (const seen of new Client(session).lines<Observation>({ path, query: { prefix }, opened }))
      await session.out.result(seen, () => table([rowOf(seen)]))
    throw new PervasiveError('STOPPED', 'The daemon has stopped')
  }
}

function rowOf({ time, sender, name, value }: Observation): string[] {
  return [time, sender, name, value === undefined ? '(deleted)' : JSON.stringify(value)]
}

async function readValue(argument: string): Promise<unknown> {
  const { name, text } = await readArgument(argument)
  return jsonOrText(text, name)
}
