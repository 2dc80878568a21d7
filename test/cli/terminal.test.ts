import { join } from 'node:path'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { createNode } from '../../src/node/index.js'
import { file, folder, startDaemon } from './fixture.js'

// Clears the screen, sets the clipboard, and has a C1 introducer, a return and two marks that reorder text.
const HOSTILE = 'x\x1b[2J\x1b]52;c;eA==\x07\x9b2J\r\u202e\u2066y'
/** A name can hold no control character, but it can reorder what follows it. */
const NAME = 'evil\u202e'
const ACTIVE = /[^\P{Cc}\n\t]|\p{Bidi_Control}/u
/** The command's own, around a progress bar. */
const BAR = ['\r\x1b[K\x1b[?7l', '\x1b[?7h']

let provider, agent, contract, receipt, flow

beforeAll(async () => {
  provider = await createNode()
  const about = { description: HOSTILE, tags: [NAME] }
  const schema = { type: 'object', properties: { [HOSTILE]: { type: 'string', description: HOSTILE } } }
  await provider.provide({ name: 'Talk', ...about }, async function* (_, task) {
    task.progress(0.5, HOSTILE)
    // The sequence is whole only on the screen.
    yield HOSTILE.slice(0, 2)
    yield HOSTILE.slice(2)
  })
  contract = await provider.provide(
    { name: NAME, ...about, signature: 'Data(text)', output: schema },
    () => ({ [HOSTILE]: HOSTILE })
  )
  await provider.provide({ name: 'Fail' }, () => Promise.reject(new Error(HOSTILE)))
  await provider.provide({ name: 'Ask' }, (_, task) => task.ask(HOSTILE))
  await provider.state.set('note', HOSTILE)
  agent = await startDaemon(['--peer', provider.addresses[0]])
  await vi.waitUntil(async () => (await agent.ask('/v1/discover', {})).matches.length === 4, 20_000)
  receipt = (await agent.ask('/v1/call', { target: NAME, input: '' })).receipt
  flow = (step) => file('flow.yaml', `goal: Try\ninputs: {text: hi}\nplan:\n  - call: ${step}(text)\n`)
})
afterAll(() => provider.stop({ drain: 0 }))

/** The screen has some of what the peer sent, and nothing that a terminal acts on. */
function expectText(screen) {
  expect(BAR.reduce((rest, own) => rest.replaceAll(own, ''), screen)).not.toMatch(ACTIVE)
  expect(screen).toMatch(/]52;c;|evil/)
}

test.each([
  ['discover', () => ['discover']],
  ['discover --json', () => ['discover', '--json']],
  ['contract', () => ['contract', contract.cid]],
  ['call, with progress', () => ['call', 'Talk', '']],
  ['call, with JSON', () => ['call', NAME, '']],
  ['call, with an error', () => ['call', 'Fail', '']],
  ['call, with a question', () => ['call', 'Ask', '']],
  ['task list', () => ['task', 'list']],
  ['trace', () => ['trace', receipt.trace]],
  ['state get', () => ['state', 'get']],
  ['plan', () => ['plan', flow('Data')]],
  ['run', () => ['run', flow('Talk')]],
  ['run, with an error', () => ['run', flow('Fail')]],
  ['spec infer', () => ['spec', 'infer', NAME]],
  ['spec freeze', () => ['spec', 'freeze', flow('Talk')]]
])('on a terminal, what a peer sent stays text in %s', async (_, args) => {
  const { stdout, stderr } = await agent.run(args(), { terminal: true })
  expectText(stdout + stderr)
})

test('it stays text in a run that is shown later, and in evidence', async () => {
  const { run } = await agent.ask('/v1/runs', {
    source: 'goal: Try\ninputs: {text: hi}\nplan:\n  - call: Fail(text)\n'
  })
  await agent.ask(`/v1/runs/${run}/result`)
  const car = join(folder(), 'trace.car')
  await agent.json(['export', receipt.trace, '-o', car])
  for (const args of [
    ['workflow', 'show', run],
    ['verify', car]
  ]) {
    const { stdout, stderr } = await agent.run(args, { terminal: true })
    expectText(stdout + stderr)
  }
})

test('it stays text in events, and in the reply to a message', async () => {
  const listener = agent.launch(['subscribe'], { terminal: true })
  await expect.poll(() => provider.publish('news', HOSTILE).then(listener.stdout)).not.toBe('')
  listener.child.kill()
  expectText((await listener.ended).stdout)

  const type = await provider.objects.add({ type: 'string' })
  await provider.messages.handle(type, () => Promise.reject(new Error(HOSTILE)))
  const { stdout, stderr } = await agent.run(['publish', '--type', type, '--to', provider.did, 'hi'], {
    terminal: true
  })
  expectText(stdout + stderr)
})

test('through a pipe, an output is exact, and JSON keeps its meaning', async () => {
  expect((await agent.run(['call', 'Talk', ''])).stdout).toBe(HOSTILE)
  expect((await agent.run(['run', flow('Talk')])).stdout).toBe(HOSTILE)
  expect((await agent.json(['call', NAME, ''])).output).toEqual({ [HOSTILE]: HOSTILE })
})
