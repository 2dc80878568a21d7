import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startDaemon } from '../../src/daemon/daemon.js'
import { SILENT } from '../../src/objects/logger.js'
import { file, folder } from '../cli/fixture.js'
import { mcpCommand } from '../support/mcp-server.js'

let dir, daemon
const leaving = new AbortController()

/** The first line of the answer. An agent's connection stays open. */
async function post(path, body) {
  const response = await fetch(daemon.api + path, {
    method: 'POST',
    headers: { Authorization: `Bearer ${readFileSync(join(dir, 'api.token'), 'utf8')}` },
    body: JSON.stringify(body),
    signal: leaving.signal
  })
  const { value } = await response.body.getReader().read()
  return JSON.parse(Buffer.from(value).toString().split('\n')[0])
}

const KINDS = {
  'a program': (name) => post('/v1/provide', { name, command: ['cat'], cwd: dir }),
  'a bridge': (name) => post('/v1/provide/http', { name, url: daemon.api }),
  'an agent': (name) => post('/v1/agents', { name }),
  'a workflow': (capability) => post('/v1/workflows/flow/provide', { capability })
}

beforeAll(async () => {
  daemon = await startDaemon((dir = folder()), {}, SILENT)
  const source = 'goal: flow\ninputs: {text: hi}\nplan:\n  - Shout(text)\n'
  expect((await post('/v1/workflows', { source, name: 'flow' })).error).toBeUndefined()
})

afterAll(() => {
  leaving.abort()
  return daemon.stop()
})

test.each(Object.keys(KINDS))(
  'what %s holds is refused to every other kind until it is withdrawn',
  async (holder) => {
    const name = holder.replace(' ', '.')
    const others = Object.keys(KINDS).filter((kind) => kind !== holder)
    expect((await KINDS[holder](name)).error).toBeUndefined()
    for (const other of others) {
      expect((await KINDS[other](name)).error, other).toMatchObject({
        code: 'CONFLICT',
        message: expect.stringContaining(`${name} is provided here already, by ${holder}`)
      })
    }
    expect(await post('/v1/withdraw', { capability: name })).toMatchObject({ withdrawn: name })
    expect((await KINDS[others[0]](name)).error).toBeUndefined()
  }
)

test('of all kinds that ask for a name at once, one gets it', async () => {
  const answers = await Promise.all(Object.values(KINDS).map((provide) => provide('raced')))
  expect(answers.map(({ error }) => error?.code).sort()).toEqual([
    'CONFLICT',
    'CONFLICT',
    'CONFLICT',
    undefined
  ])
})

test('a name that is registered and not served is refused too, also to the tool of a server', async () => {
  const program = file('gone', '#!/bin/sh\n', { mode: 0o755 })
  await post('/v1/provide', { name: 'gone', command: [program], cwd: dir })
  await daemon.stop()
  rmSync(program)
  daemon = await startDaemon(dir, {}, SILENT)
  const answers = [
    await KINDS['a bridge']('gone'),
    await KINDS['a workflow']('gone'),
    await post('/v1/provide/mcp', { command: mcpCommand('gone'), cwd: dir })
  ]
  for (const { error } of answers)
    expect(error.message).toContain('gone is provided here already, by a program')
})
