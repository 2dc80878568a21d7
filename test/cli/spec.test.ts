import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { readSpec } from '../../src/spec/read-spec.js'
import { EXAMPLE } from '../spec/spec-fixture.js'
import { sharedWorkflow } from '../support/shared-workflows.js'
import { commandsIn, faultsAgainst, file, folder, startDaemon } from './fixture.js'

const POLICY = { name: 'short', rules: [{ id: 'short', stage: 'pre', require: 'size(input) < 100' }] }
const shop = (version, input = 'text/plain') =>
  `name: shop\nversion: ${version}\ncapabilities:\n  order: { input: ${input} }\n`

let author
let peer

beforeAll(async () => {
  author = await startDaemon()
  peer = await startDaemon(['--peer', author.addresses[0]])
})

test('diff, show and compile need no daemon for files, and diff fails on an unmarked break', async () => {
  const { run, json } = commandsIn(folder())
  const old = file('old.yaml', shop('1.0.0'))
  const out = folder()
  const [minor, major, shown, compiled] = await Promise.all([
    run(['spec', 'diff', old, file('new.yaml', shop('1.1.0', 'image/png'))]),
    json(['spec', 'diff', old, file('new.yaml', shop('2.0.0', 'image/png'))]),
    run([
      'spec',
      'show',
      file('odd.json', JSON.stringify({ name: 'odd', description: '\u001b[2J', capabilities: { a: {} } }))
    ]),
    json(['spec', 'compile', EXAMPLE, '--lang', 'dsl', '-o', out])
  ])
  expect(minor.status).toBe(1)
  expect(minor.stdout).toContain('breaking    capabilities.order.input: text/plain is no longer taken')
  expect(major).toMatchObject({ verdict: 'breaking', ok: true })
  expect(shown.stdout).toContain('\\u001b[2J')
  const [{ cid }] = (await readSpec(EXAMPLE)).capabilities
  expect(compiled.files.map((name) => readFileSync(join(out, name), 'utf8')).join()).toContain(cid)
})

test('a peer fetches a spec by its CID, and then provides and sends messages by its names', async () => {
  const added = await author.json(['spec', 'add', EXAMPLE])
  const { cid, capabilities } = await readSpec(EXAMPLE)
  expect(added.cid).toBe(cid)
  expect(await peer.json(['spec', 'fetch', cid, '--as', 'billing'])).toEqual(added)
  expect(await peer.ask('/v1/specs/billing')).toEqual(added)
  const api = await peer.ask('/openapi.json')
  expect(faultsAgainst(api, { $ref: '#/components/schemas/Spec' }, added)).toEqual([])

  const provided = await peer.provide('invoice.create@1.0.0', ['cat'])
  expect(provided).toMatchObject({
    cid: capabilities[0].cid,
    price: { amount: '0.25' },
    slo: { latency: 2000 }
  })
  expect((await peer.provide('invoice.render', ['cat'])).cid).toBe(capabilities[1].cid)
  const shown = await peer.ask('/v1/specs', { source: await peer.ask(`/v1/contracts/${provided.cid}`) })
  expect(shown.capabilities[0].cid).toBe(provided.cid)

  const listener = author.launch(['subscribe', '--type', 'invoicing.Reminder'])
  await expect.poll(listener.stderr).toContain('Listening')
  const send = (value) => peer.ask('/v1/messages', { type: 'invoicing.Reminder', value, to: author.did })
  expect((await send({ order: 'A-1' })).error.message).toContain('due')
  await send({ order: 'A-2', due: { cents: 1, currency: 'EUR' } })
  await expect.poll(listener.stdout).toContain('A-2')
  expect(listener.stdout()).not.toContain('A-1')
  listener.child.kill()
})

test('an object that is no spec, or not in canonical form, is not fetched', async () => {
  for (const [value, why] of [
    [{ type: 'string' }, 'another kind'],
    [{ schema: 'pl.schema/Spec.v1', name: 'odd', capabilities: { a: {} } }, 'canonical'],
    [
      { schema: 'pl.schema/Spec.v1', name: 'odd', capabilities: { a: { input: 'specs.json' } } },
      'only another file'
    ]
  ]) {
    const { cid } = await author.ask('/v1/objects', { value })
    expect((await peer.ask('/v1/specs/fetch', { cid })).error.message).toContain(why)
  }
  expect((await peer.ask('/v1/specs/odd')).error.code).toBe('NOT_FOUND')
})

test('the published capability is added before its policy, and then provided and used by its label', async (context) => {
  const added = await author.ask('/v1/specs', { source: sharedWorkflow('capability.json', context) })
  expect(added.warnings).toEqual([expect.stringContaining('pol-PII-no-exfil')])
  await author.ask('/v1/policies', { source: POLICY, label: 'pol-PII-no-exfil' })
  const shown = await author.ask('/v1/specs/cap-summarize-v1')
  expect(shown.cid).toBe(added.cid)
  for (const name of ['cap-summarize-v1', 'cid:cap-summarize-v1'])
    expect((await author.provide(name, ['tr', 'a-z', 'A-Z'])).cid).toBe(shown.capabilities[0].cid)
  const workflow = file(
    'w.yaml',
    'goal: G\ninputs: { doc: hello }\nplan:\n  - call: Any(doc) using cid:cap-summarize-v1\n'
  )
  expect((await author.json(['run', workflow])).output).toBe('HELLO')
})

test('a frozen workflow is a spec with the contracts that are in use, and still runs', async () => {
  const input = {
    $defs: { Words: { type: 'string', description: 'Spaces at the end \nstay.\u202e' } },
    $ref: '#/$defs/Words'
  }
  const shout = await author.provide('Shout', ['tr', 'a-z', 'A-Z'], {
    input: { type: 'text/plain', schema: input },
    price: 2
  })
  const turn = await author.provide('Turn', ['rev'])
  const policy = await author.ask('/v1/policies', { source: POLICY })
  const source = [
    'goal: Loud # a comment',
    'inputs: { doc: abc }',
    'policy: { require: [cid:short] }',
    'macros:',
    '  Twice: { params: [text], plan: [call: Turn(text), call: Turn()] }',
    'plan:',
    '  - call: Shout(doc)',
    '  - call: Twice()'
  ].join('\n')
  const path = join(folder(), 'loud.spec.yaml')
  const { cid } = await author.json([
    'spec',
    'freeze',
    file('loud.yaml', source),
    '--version',
    '2.1.0',
    '-o',
    path
  ])
  expect((await author.ask('/v1/specs/Loud')).error.code).toBe('NOT_FOUND')

  const added = await author.json(['spec', 'add', path])
  const [loud, ...steps] = added.capabilities
  expect(added).toMatchObject({ cid, name: 'Loud', version: '2.1.0' })
  expect(steps).toMatchObject([{ cid: shout.cid, price: { amount: '2' } }, { cid: turn.cid }])
  for (const part of [
    '# a comment',
    policy.cid,
    `Shout(doc) using cid:${shout.cid}`,
    `Turn() using cid:${turn.cid}`
  ])
    expect(loud.workflow).toContain(part)
  const frozen = readFileSync(path, 'utf8')
  expect((await author.json(['run', path])).output).toBe('ABC')
  expect((await author.ask('/v1/plan', { source: frozen })).ok).toBe(true)
  expect((await author.ask('/v1/workflows', { source: frozen })).workflow.version).toBe('2.1.0')
  const plain = await author.ask('/v1/runs', { source: `schema: pl.schema/Spec.v1\n${shop('1.0.0')}` })
  expect(plain.error.message).toContain('--lang dsl')
  expect(await author.ask('/v1/workflows/Loud/provide', {})).toMatchObject({
    capability: { cid: loud.cid, description: '' }
  })
  expect((await author.ask('/v1/call', { target: loud.cid, input: { doc: 'xy' } })).output).toBe('XY')
  expect((await author.ask('/v1/specs/freeze', { source: frozen, version: '2.1.0' })).cid).toBe(cid)

  const missing = await author.ask('/v1/specs/freeze', {
    source: 'goal: G\nplan: [Nobody()]',
    file: 'g.yaml',
    timeout: 200
  })
  expect(missing.error).toMatchObject({
    code: 'NO_PROVIDER',
    message: expect.stringMatching(/^g.yaml:2:8: /)
  })
})

test('infer prints a draft that can be added, and adds nothing', async () => {
  await peer.provide('echo', ['cat'])
  await peer.ask('/v1/call', { target: 'echo', input: '{"card":"4111-1111"}' })
  const { stdout, stderr } = await peer.run(['spec', 'infer', 'echo'])
  expect(stdout + stderr).not.toContain('4111')
  expect((await peer.ask('/v1/specs/echo')).error.code).toBe('NOT_FOUND')
  const { capabilities } = await peer.ask('/v1/specs', { source: stdout })
  expect(capabilities[0].input[0].schema.document.properties).toEqual({ card: { type: 'string' } })
})

test('versions stand side by side, and last across a restart with no peer', async () => {
  const cids = {}
  for (const version of ['1.10.0', '1.9.0'])
    cids[version] = (await peer.ask('/v1/specs', { source: shop(version) })).cid
  const replaced = await peer.ask('/v1/specs', { source: shop('1.9.0', 'text/*') })
  expect(replaced.warnings).toEqual([expect.stringContaining(`replaces ${cids['1.9.0']}`)])
  const fetched = await peer.ask('/v1/specs/fetch', {
    cid: (await author.ask('/v1/specs', { source: shop('1.0.0') })).cid
  })
  await peer.ask('/v1/stop', {})
  await peer.process.ended

  peer = await startDaemon([], peer.dir)
  const { specs } = await peer.json(['spec', 'list'])
  expect(specs.filter(({ name }) => name === 'shop').map(({ cid }) => cid)).toEqual([
    cids['1.10.0'],
    replaced.cid,
    fetched.cid
  ])
  expect((await peer.ask('/v1/specs/shop')).cid).toBe(cids['1.10.0'])
  expect((await peer.provide('order', ['cat'])).version).toBe('1.10.0')
  expect(await peer.ask('/v1/specs/diff', { old: 'shop@1.9.0', new: 'shop' })).toMatchObject({
    verdict: 'breaking',
    ok: false
  })
  expect(await peer.json(['spec', 'diff', cids['1.9.0'], 'shop'])).toMatchObject({ verdict: 'compatible' })
})
