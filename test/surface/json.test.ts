// Runs every command with --json against one daemon. The commands run in this process, since a process for each
// would take half a minute.
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Output, ReaderGone } from '../../src/cli/output.js'
import { programFor } from '../../src/cli/program.js'
import { createNode } from '../../src/node/index.js'
import { file, folder, jsonLines, startDaemon } from '../cli/fixture.js'
import { mcpCommand } from '../support/mcp-server.js'
import { describeJson } from './json-shape.js'
import { expectPromised } from './promised.js'

const ELSEWHERE = {
  demo: 'test/cli/demo.test.ts pins it, since it starts nodes of its own',
  mcp: 'it speaks MCP',
  'log checkpoint': 'it prints a signed note'
}

const STRANGER = 'did:key:z6MkhaXgBZDvotDkL5257faiztiGiC2QtKLGpbnnEGta2doK'
const POLICY = `name: short
description: Keeps it short.
scope: task
retention: 30d
rules:
  - { id: short, stage: post, require: size(output) < 9, reason: Too long. }
`
const SPEC = (version, type) => `name: shop
version: ${version}
capabilities:
  order: { label: buy, signature: Order(item), input: { type: ${type} }, slo: { latency: 2s } }
schemas:
  tick: { type: integer }
messages:
  Late: { schema: { type: integer }, reply: { type: string } }
`
const ECHO = 'goal: Echo\ninputs:\n  text: a\nplan:\n  - call: echo(text)\n'
const ASK = `${ECHO.replace('Echo', 'Ask')}  - approve: Go on?\n`

/** By title, the lines that were printed. */
const printed = new Map()
const [dir, scratch] = [folder(), folder()]
const path = (name) => join(scratch, name)

/** Gives the first line. The title's words in lower case are the command, and the rest tells its forms apart. */
async function json(title, ...args) {
  const words = title.split(' ').filter((word) => /^[a-z]/.test(word))
  let text = ''
  vi.spyOn(Output.prototype, 'write').mockImplementation(async (data) => {
    text += Buffer.from(data)
    if (/watch|subscribe/.test(title)) throw new ReaderGone()
  })
  const all = ['--json', '--dir', dir, ...words, ...args]
  await (await programFor(all)).parseAsync(all, { from: 'user' }).catch((error) => {
    if (!(error instanceof ReaderGone)) throw new Error(`${title}: ${error.message}`, { cause: error })
  })
  const lines = jsonLines(text)
  expect(lines, title).not.toEqual([])
  printed.set(title, [...(printed.get(title) ?? []), ...lines])
  return lines[0]
}

/** For a command that prints only what happens while it listens. */
async function hear(prompt, ...command) {
  const timer = setInterval(prompt, 25)
  await json(...command).finally(() => clearInterval(timer))
}

async function whileStopped() {
  const member = folder()
  await json('overlay create', 'clinic')
  await json('key show', '--dir', member)
  const { successor } = await json('key rotate', '--dir', member)
  const { ticket } = await json('overlay invite', successor)
  await json('overlay invite')
  await json('overlay join', ticket, '--dir', member)
  return member
}

async function serving() {
  await json('policy add', file('short.yaml', POLICY))
  const terms = ['--price', '1', '--tag', 'a', '--signature', 'Echo(text)', '--side-effects', 'none']
  const limits = ['--allow', 'anyone', '--rate', '99/1s', '--version', '1.0.0', '--idempotent']
  const match = await json('provide', 'echo', ...terms, ...limits, '--', 'cat')
  await json('provide', 'broken', '--successor', 'echo', '--sunset', '2999-01-01', '--', 'false')
  await json(
    'provide',
    'bytes',
    '--input',
    file('a.json', '{"type": "integer"}'),
    '--output',
    'image/png',
    '--',
    'cat'
  )
  await json('provide --mcp', '--mcp', '--prefix', 'tools', '--', ...mcpCommand('look'))
  for (const command of ['status', 'peers', 'doctor', 'open']) await json(command)
  await json('withdraw', 'tools')
  await json('token create', 'a', '--allow', 'echo', '--expires', '1h')
  await json('token list')
  await json('token revoke', 'a')

  await json('discover', '--limit', '1')
  await json('discover', 'echo', '--max-price', '0')
  await json('discover --compact', '--compact')
  await json('discover --watch', 'echo', '--watch')
  await json('contract', match.cid)
  await json('contract', (await json('discover', 'bytes')).matches[0].cid)
  await json('offers', 'echo')
}

async function calling(daemon) {
  const { receipt } = await json('call', 'echo', 'a', '--policy', 'short')
  await json('call BINARY', 'bytes', '1')
  await json('call -o', 'echo', 'a', '-o', path('out'))
  await json('call --quorum', 'echo', 'a', '--quorum', '1/1')
  const asking = async () => {
    const { task } = await json('call --detach', 'ask', 'Which?', '--detach')
    await expect.poll(() => daemon.ask(`/v1/tasks/${task}`)).toHaveProperty('question')
    return task
  }
  const task = await asking()
  await json('task show', task)
  await json('task reply', task, 'that')
  await json('task wait', task)
  await json('task cancel', await asking())

  const failure = await daemon.run(['call', 'broken', 'a', '--json'])
  const [{ error }] = jsonLines(failure.stderr)
  printed.set('A failure, on stderr', jsonLines(failure.stderr))
  await json('task show', error.task)
  await json('task list', '--limit', '2')
  await json('put', file('a.txt', 'a'), '--as', 'note')
  await json('get', 'note')
  await json('get -o', 'note', '-o', path('out'))
  return receipt
}

async function workflows(daemon) {
  const echo = file('echo.yaml', ECHO)
  await json('plan', echo)
  await json('run', echo)
  await json('workflow add', echo, '--tag', 'a')
  await json('workflow update', 'Echo', echo, '--version', '2.0.0')
  await json('workflow provide', 'Echo')
  for (const command of ['list', 'query']) await json(`workflow ${command}`)
  await json('workflow show', 'Echo')
  await json('workflow run', 'Echo')
  await json('workflow remove', 'Echo')
  await json('workflow publish', file('m.yaml', 'macro: Twice\nparams: [a]\nplan:\n  - call: echo(a)\n'))
  for (const verb of ['approve', 'reject', 'cancel']) {
    const { run } = await json('run --detach', file('ask.yaml', ASK), '--detach')
    await expect.poll(async () => (await daemon.ask(`/v1/runs/${run}`)).approvals).toHaveLength(1)
    await json('workflow show RUN', run)
    await json('workflow watch', run)
    await json(`workflow ${verb}`, run)
    if (verb === 'approve') await json('workflow wait', run)
    else await daemon.ask(`/v1/runs/${run}/result`)
  }
  await json('workflow runs', '--limit', '4')
}

async function specs(daemon) {
  const { cid } = await json('spec add', file('shop.yaml', SPEC('1.0.0', 'string')), '--as', 'mine')
  await json('spec fetch', cid)
  await json('spec list')
  await json('spec show', 'shop')
  await json('spec diff', 'shop', file('next.yaml', SPEC('2.0.0', 'integer')))
  await json('spec compile', 'shop', '--lang', 'dsl', '-o', path('code'))
  for (const [command, subject] of [
    ['spec freeze', file('echo.yaml', ECHO)],
    ['spec infer', 'echo']
  ]) {
    await json(command, subject)
    await json(`${command} -o`, subject, '-o', path('spec.yaml'))
  }
  await json('publish --type', '--type', 'tick', '1')
  await hear(
    () => daemon.ask('/v1/messages', { type: 'tick', value: 1 }),
    'subscribe --type',
    '--type',
    'tick'
  )
  await json('spec remove', 'shop')
}

async function sharing(daemon) {
  await json('publish', 'news', '1')
  await hear(() => daemon.ask('/v1/publish', { channel: 'news', value: 1 }), 'subscribe')
  await json('state set', 'a', '1')
  await json('state get')
  await json('state watch')
  await json('state delete', 'a')
}

async function trusting(member) {
  await json('policy list')
  await json('policy test', 'short', '--output', 'a')
  await json('policy revoke', 'short')
  const { cid } = await json('attest', member.did, 'region=eu')
  await json('attest list', member.did)
  await json('trust add', member.did)
  await json('trust', member.did)
  await json('trust list')
  await json('trust remove', member.did)
  await json('attest revoke', cid)
  await json('key revoke', STRANGER)
  await json('overlay show')
  await json('overlay members')
  await json('overlay curators', (await json('key show')).did)
  await json('overlay revoke', STRANGER)
}

async function auditing(daemon, { trace }) {
  await json('receipts', '--limit', '1')
  await json('usage')
  await json('trace', trace)
  const { stdout, stderr } = await daemon.run(['export', trace, '-o', path('trace.car'), '--prove', '--json'])
  printed.set('export', jsonLines(stdout)).set('A warning, on stderr', jsonLines(stderr))
  await json('export --format OTLP -o', trace, '--format', 'otlp', '-o', path('out'))
  await json('verify', path('trace.car'))
  await json('events', '--from', '0')
  await json('log list')
  const { checkpoint } = await json('log witness')
  await json('log verify', '--checkpoint', file('checkpoint', checkpoint))
  await json('log export -o', '-o', path('log.car'))
  await json('log forks')
  await json('erase', trace)
  await json('backup', '-o', path('node.car'), '--passphrase-file', file('p', 'twelve letters'))
  await json('restore', path('node.car'), '--passphrase-file', file('p', 'twelve letters'), '--dir', folder())
}

const runnable = (command, above = []) =>
  command.commands.flatMap((each) => {
    const words = [...above, each.name()]
    const isGroup = each.commands.length > 0 && each.registeredArguments.length === 0
    return [...(isGroup ? [] : [words.join(' ')]), ...runnable(each, words)]
  })

test('what each command prints under --json is what is promised', async () => {
  vi.spyOn(Output.prototype, 'warn').mockImplementation(() => {})
  const memberDir = await whileStopped()
  const daemon = await startDaemon(['--gateway', '127.0.0.1:0'], dir)
  printed.set('start', jsonLines(daemon.process.stdout()))
  const member = await createNode({ dir: memberDir, peers: daemon.addresses })
  onTestFinished(() => member.stop())
  await member.provide({ name: 'ask' }, (text, task) => task.ask(text))
  await expect.poll(async () => (await daemon.ask('/v1/peers')).peers).toHaveLength(1)

  await serving()
  const receipt = await calling(daemon)
  await workflows(daemon)
  await specs(daemon)
  await sharing(daemon)
  await auditing(daemon, receipt)
  await trusting(member)
  await json('stop')

  const commands = new Set([...printed.keys()].map((title) => title.replace(/ [-A-Z].*/, '')))
  const missed = runnable(await programFor([])).filter((command) => !commands.has(command))
  expect(missed, 'Run each new command here').toEqual(Object.keys(ELSEWHERE))
  await expectPromised('json.txt', describeJson(printed))
})
