import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, it } from 'vitest'
import { Sources } from '../../src/daemon/sources.js'
import { Workflows } from '../../src/daemon/workflows/workflows.js'
import { createNode } from '../../src/node/index.js'
import { SILENT } from '../../src/objects/logger.js'
import { faultsAgainst, file, folder, gated, startDaemon, utf16 } from './fixture.js'

let daemon

const yaml = (goal, steps, head = 'inputs: { text: hello }') =>
  `goal: ${goal}\n${head}\nplan:\n${steps.map((step) => `  - ${step}\n`).join('')}`
const SHOUT = yaml('Loud', ['call: Shout(text)'])
const REVIEWED = yaml('Reviewed', ['call: Shout(text)', '{ approve: Send it, id: review }', 'call: Echo()'])

const add = (source, more) => daemon.ask('/v1/workflows', { source, ...more })
const titles = async (query = '') =>
  (await daemon.ask(`/v1/workflows?${query}`)).workflows.map(({ name, version }) => `${name}@${version}`)
const outputOf = async (job) => {
  const started = await daemon.ask('/v1/runs', job)
  const { output, error } = started.error ? started : await daemon.ask(`/v1/runs/${started.run}/result`)
  return error ?? output
}
const statusOf = async (run) => (await daemon.ask(`/v1/runs/${run}`)).status

beforeAll(async () => {
  daemon = await startDaemon()
  await daemon.provide('Shout', ['tr', 'a-z', 'A-Z'], { price: 2, idempotent: true })
  await daemon.provide('Echo', ['cat'])
  await daemon.provide('Same', ['cat'], { input: 'application/json', output: 'application/json' })
  await daemon.provide('Fail', ['false'])
})

describe('the registry', () => {
  it('keeps versions, and runs the newest unless one is named', async () => {
    const first = await add(SHOUT, { name: 'greet', tags: ['Text'], description: 'Says it loudly.' })
    expect(first.workflow).toMatchObject({ version: '1.0.0', kind: 'workflow', uses: ['Shout'] })
    expect(await add(SHOUT, { name: 'greet', tags: ['Text'], description: 'Says it loudly.' })).toEqual(first)

    const quiet = yaml('Quiet', ['call: Echo(text)'])
    expect((await add(quiet, { name: 'greet' })).error).toMatchObject({ code: 'CONFLICT' })
    expect((await add(quiet, { name: 'gret', update: true })).error.message).toContain('Did you mean')
    const second = await add(quiet, { name: 'greet', update: true })
    expect(second.workflow).toMatchObject({ version: '1.1.0', tags: ['Text'] })
    expect(await add(quiet, { name: 'greet', update: true })).toEqual(second)
    await add(SHOUT, { name: 'greet', version: '2.0.0-beta' })

    expect(await outputOf({ workflow: 'greet' })).toBe('hello')
    expect(await outputOf({ workflow: 'greet', version: '~1.0', inputs: { text: 'hi' } })).toBe('HI')
    expect(await outputOf({ workflow: 'greet', version: '3' })).toMatchObject({ code: 'NOT_FOUND' })
    expect(await titles('name=greet&all=true')).toEqual(['greet@1.1.0', 'greet@1.0.0', 'greet@2.0.0-beta'])
    expect(await titles('tag=text&uses=Shout&text=LOUDLY+says')).toEqual(['greet@1.0.0'])
    expect(await titles('text=softly')).toEqual([])

    await daemon.ask('/v1/workflows/greet/remove', { version: '1.1.0' })
    expect(await outputOf({ workflow: 'greet' })).toBe('HELLO')
    expect((await daemon.ask('/v1/workflows/greet/remove', {})).versions).toHaveLength(2)
    expect(await titles('name=greet')).toEqual([])
    const { runs } = await daemon.ask('/v1/runs?name=greet')
    expect(runs.map(({ version }) => version)).toEqual(['1.0.0', '1.0.0', '1.1.0'])
  })

  it.each([
    [{ name: 'a@b' }, 'cannot name a workflow'],
    [{ name: '..' }, 'cannot name a workflow'],
    [{ version: 'latest' }, 'is not a version'],
    [{ source: 'goal: A\nplan:\n  - cal: Shout()', file: 'a.yaml' }, 'a.yaml:3:5'],
    [{ source: 'macro: A\nplan:\n  - call: Shout()' }, 'workflow publish'],
    [{ path: '/' }, '"path" is not known']
  ])('refuses %j', async (body, message) => {
    expect((await add(SHOUT, body)).error.message).toContain(message)
  })

  it('takes any name through the command, from a file as Windows saves it', async () => {
    const name = 'Résumé 1/2 %41?'
    const path = file('loud.yaml', utf16(SHOUT.replaceAll('\n', '\r\n')))
    await daemon.json(['workflow', 'add', path, '--name', name.normalize('NFD'), '--version', '2'])
    expect(await daemon.json(['workflow', 'show', `${name}@2`])).toMatchObject({
      name,
      version: '2.0.0',
      source: SHOUT
    })
  })

  it('counts a provided workflow as restricted unless anyone may call it', async () => {
    const dir = folder()
    const node = await createNode()
    const workflows = new Workflows(node, dir, SILENT)
    const restricted = () => new Sources(node, [workflows.provisions]).restricted()
    try {
      const desk = await workflows.desk()
      await desk.add({ source: SHOUT })
      await desk.provide('Loud', { allow: [daemon.did] })
      expect(restricted()).toEqual(['Loud'])
      await desk.provide('Loud', { capability: 'open' })
      expect([restricted(), node.status().capabilities.map(({ name }) => name)]).toEqual([[], ['open']])

      const status = node.status.bind(node)
      node.status = () => ({ ...status(), exposed: true })
      expect((await desk.provide('Loud', {})).warning).toContain('--allow anyone')
      expect(restricted()).toEqual(['Loud'])
    } finally {
      await node.stop()
    }
  })
})

describe('plan', () => {
  it('shows bindings and cost, and runs nothing', async () => {
    const before = await daemon.ask('/v1/tasks')
    const { status, stdout } = await daemon.run(['plan', file('loud.yaml', SHOUT)])
    expect([status, stdout]).toEqual([0, expect.stringMatching(new RegExp(`${daemon.did}.*2 credit`))])
    expect(await daemon.ask('/v1/tasks')).toEqual(before)
  })

  it('fails with the place of a step that nobody serves, and still draws the graph', async () => {
    const path = file('lost.yaml', yaml('Lost', ['call: Shuot(text)']))
    expect(await daemon.run(['plan', path, '--mermaid'])).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^flowchart TD\n.*Shuot/),
      stderr: expect.stringContaining(`${path}:4:11: error`)
    })
  })
})

describe('run', () => {
  it('takes text, JSON, files, stdin and lists, and keeps progress off stdout', async () => {
    const path = file(
      'all.yaml',
      yaml('All', ['call: Same(a, b, c, d, e)'], 'inputs: { a: , b: , c: , d: , e: }')
    )
    const inputs = [
      'a=x=1',
      'b={"n": 2}',
      `c=@${file('NOTES', utf16('é'))}`,
      `c=@${file('c.json', '[3]')}`,
      'd=-',
      ...['1.10', '1e3', '1.5', '-2'].map((number) => `e=${number}`)
    ]
    const { stdout, stderr } = await daemon.run(
      ['run', path, ...inputs.flatMap((each) => ['--input', each])],
      { input: 'piped' }
    )
    expect(JSON.parse(stdout || '0'), stderr).toEqual({
      a: 'x=1',
      b: { n: 2 },
      c: ['é', [3]],
      d: 'piped',
      e: ['1.10', '1e3', 1.5, -2]
    })
    expect(stderr).toContain(`Same: completed, 1 task by ${daemon.did}`)
    expect(stderr).not.toContain('\x1b')
  })

  it('says which steps were skipped, and why', async () => {
    const path = file('fails.yaml', yaml('Fails', ['call: Fail(text)', 'call: Shout()']))
    const [forPeople, forScripts] = await Promise.all([
      daemon.run(['run', path]),
      daemon.error(['run', path])
    ])
    expect(forPeople).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('Shout: skipped, because Fail failed')
    })
    expect(forScripts).toMatchObject({
      status: 1,
      code: 'TASK_FAILED',
      message: expect.stringMatching(/Shout/),
      receipt: { status: 'failed' }
    })
  })

  it('cancels on Ctrl-C, whereas wait only leaves', async () => {
    const gate = gated()
    await daemon.provide('Slow', gate.command)
    const running = daemon.launch(['run', file('slow.yaml', yaml('Slow', ['call: Slow(text)']))], {
      terminal: true
    })
    await gate.began()
    await expect.poll(running.stderr).toMatch(/\[-+\] +0% +Slow/)
    const [, id] = /^Run (\w+)/.exec(running.stderr())

    const waiting = daemon.launch(['workflow', 'wait', id])
    await expect.poll(waiting.stderr).toContain('Slow: running')
    waiting.child.kill('SIGINT')
    await waiting.ended
    expect(await statusOf(id)).toBe('running')

    running.child.kill('SIGINT')
    expect(await running.ended).toMatchObject({ signal: 'SIGINT', stdout: '' })
    expect(await statusOf(id)).toBe('cancelled')
  })

  it('shows what is to be approved, as text, and fails if it is rejected', async () => {
    const running = daemon.launch(['run', file('reviewed.yaml', REVIEWED), '--input', 'text=a\x1b[2j'])
    await expect.poll(running.stderr).toMatch(/\| A\\u001b\[2J\n.*approve.*\n.*workflow reject \w+ review/)
    const [, id] = /^Run (\w+)/.exec(running.stderr())
    await daemon.json(['workflow', 'reject', id, '--reason', 'Too loud'])
    expect(await running.ended).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/Echo: skipped.*Too loud/s)
    })
  })

  it.each([
    ['missing.yaml', 1, 'no such file'],
    ['.', 2, 'workflow add .']
  ])('explains %s', async (target, status, message) => {
    expect(await daemon.error(['run', target])).toMatchObject({
      status,
      message: expect.stringContaining(message)
    })
  })
})

describe('the routes of runs', () => {
  it('answer as they are described', async () => {
    const document = await daemon.ask('/openapi.json')
    const described = async (path, id, body) => {
      const { responses } = document.paths[path][body ? 'post' : 'get']
      const answer = await daemon.ask(path.replace('{id}', id), body)
      expect(
        faultsAgainst(document, responses[200].content['application/json'].schema, answer),
        path
      ).toEqual([])
      return answer
    }
    const { run } = await described('/v1/runs', '', { source: REVIEWED })
    await expect.poll(() => statusOf(run)).toBe('waiting')
    expect(await described('/v1/runs/{id}', run)).toMatchObject({
      steps: [{ status: 'completed' }, { status: 'waiting', needs: ['Shout'] }, { status: 'pending' }],
      approvals: [{ step: 'review', message: 'Send it', input: 'HELLO' }],
      spent: [{ amount: '2', unit: 'credit' }]
    })
    await described('/v1/runs/{id}/approve', run, { by: 'a test' })
    expect(await described('/v1/runs/{id}/result', run)).toMatchObject({ output: 'HELLO' })
    expect((await daemon.ask(`/v1/runs/${run}/reject`, {})).error).toMatchObject({ code: 'CONFLICT' })
  })
})

describe('a restart', () => {
  it('keeps workflows, their macros, what is provided and the runs', async () => {
    const macro = (name) => `macro: Say\nparams: [text]\nplan:\n  - call: ${name}(text)\n`
    const source = yaml('Said', ['call: Say(text)'], 'inputs: { text: }\nimports: { Say: cid:say }')
    await daemon.ask('/v1/macros', { source: macro('Shout'), label: 'say' })
    await add(source)
    await daemon.ask('/v1/macros', { source: macro('Echo'), label: 'say' })
    await daemon.json(['workflow', 'provide', 'Said', '--capability', 'text.say', '--price', '5'])
    expect((await daemon.ask('/v1/workflows/Said/provide', { capability: 'Echo' })).error.code).toBe(
      'CONFLICT'
    )
    expect(
      (await daemon.ask('/v1/provide', { name: 'text.say', command: ['cat'], cwd: '/' })).error.code
    ).toBe('CONFLICT')

    const attached = daemon.launch(['run', file('reviewed.yaml', REVIEWED)])
    await expect.poll(attached.stderr).toContain('To approve')
    const [, id] = /^Run (\w+)/.exec(attached.stderr())
    await daemon.ask('/v1/stop', {})
    expect(await attached.ended).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`workflow wait ${id}`)
    })
    await daemon.process.ended
    daemon = await startDaemon([], daemon.dir)

    const called = await daemon.ask('/v1/call', { target: 'text.say', input: 'again' })
    expect(called).toMatchObject({ output: 'AGAIN', receipt: { price: { amount: '5' } } })
    expect(await outputOf({ source, inputs: { text: 'moved' } })).toBe('moved')
    await expect.poll(() => statusOf(id)).toBe('waiting')
    await daemon.ask(`/v1/runs/${id}/approve`, {})
    expect(await daemon.json(['workflow', 'wait', id])).toEqual({
      output: 'HELLO',
      receipt: expect.objectContaining({ task: id })
    })

    await daemon.ask('/v1/withdraw', { capability: 'text.say' })
    expect((await daemon.ask('/v1/status')).capabilities.map(({ name }) => name)).not.toContain('text.say')
    expect(readFileSync(join(daemon.dir, 'workflows.json'), 'utf8')).not.toContain('text.say')
    expect(await titles('name=Said')).toEqual(['Said@1.0.0'])
  })

  it('names a registry that is damaged, and leaves it as it is', async () => {
    const dir = folder()
    writeFileSync(join(dir, 'workflows.json'), '{"workflows": [{"name": 2}]}')
    await expect(new Workflows(undefined, dir, SILENT).restore()).rejects.toThrow(/workflows\.json/)
  })
})
