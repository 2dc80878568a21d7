// A field that a result has is soon relied on, so the library must give none that its types leave out.
import { spawnSync } from 'node:child_process'
import { symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { createTools } from '../../src/bridges/tools/index.js'
import { openCommitment, verifyEvidence } from '../../src/evidence/index.js'
import { createOverlay, joinOverlay, restoreBackup, rotateKey } from '../../src/node/index.js'
import { failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { collect, shout, startNode } from '../support/nodes.js'

const project = fileURLToPath(new URL('../..', import.meta.url))

/** The TypeScript type of a value's fields, with `string` for every leaf. */
function typeOf(value) {
  if (Array.isArray(value)) return `(${[...new Set(value.map(typeOf))].join(' | ') || 'never'})[]`
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return 'string'
  return `{ ${Object.entries(value).map(([name, field]) => `${JSON.stringify(name)}: ${typeOf(field)}`)} }`
}

/** Takes pairs of a type in the built package and a value. Gives "type: field" for each field that its type lacks. */
function undeclaredIn(samples) {
  const cwd = tempFolder()
  symlinkSync(join(project, 'dist'), join(cwd, 'dist'), 'junction')
  const head = [
    "import type * as lib from './dist/node/index.js'",
    "import type * as verify from './dist/evidence/index.js'",
    "import type { Tools } from './dist/bridges/tools/index.js'",
    "import type { Undescribed } from './dist/daemon/shape.js'",
    'declare const node: lib.PervasiveNode',
    'type Result<Of extends (...args: never[]) => unknown> = Awaited<ReturnType<Of>>',
    'type None<_Names extends never> = true'
  ]
  const checks = samples.map(
    ([type, value], index) => `type _${index} = None<Undescribed<${typeOf(value)}, ${type}>>`
  )
  writeFileSync(join(cwd, 'check.mts'), [...head, ...checks].join('\n'))
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2023 check.mts'.split(' ')
  const { stdout } = spawnSync(
    process.execPath,
    [join(project, 'node_modules/typescript/bin/tsc'), ...flags],
    { cwd, encoding: 'utf8' }
  )
  return stdout
    .trim()
    .split(/\n(?=\S)/)
    .map((error) => {
      const [, line, names] = /^check\.mts\((\d+).*?Type '(.*?)' does not satisfy/.exec(error) ?? []
      return line ? `${samples[line - head.length - 1][0]}: ${names}` : error
    })
}

const policyOf = (name, require) => ({
  name,
  scope: 'task',
  rules: [{ id: 'one', stage: 'pre', require, reason: 'No.' }]
})

test('the results of the library have only the fields that are declared', async () => {
  const samples = [['lib.Price', { amount: '1', planted: true }]]
  const note = (type, value) => (samples.push([type, value]), value)
  const noting =
    (owner) =>
    async (path, ...args) => {
      const names = path.split('.')
      const holder = names.slice(0, -1).reduce((each, name) => each[name], owner)
      return note(`Result<typeof node.${path}>`, await holder[names.at(-1)](...args))
    }
  const stop = new AbortController()
  const { signal } = stop
  onTestFinished(() => stop.abort())
  const first = async (items) => (await items[Symbol.asyncIterator]().next()).value

  const [providerDir, agentDir] = [tempFolder(), tempFolder()]
  note('lib.OverlayInfo', await createOverlay(providerDir, 'clinic'))
  const provider = await startNode({ dir: providerDir })
  const there = noting(provider)
  note('lib.OverlayInfo', await joinOverlay(agentDir, (await there('overlay.invite')).ticket))
  note('lib.Rotation', await rotateKey(agentDir))
  const agent = await startNode({
    dir: agentDir,
    peers: provider.addresses,
    scorer: (given) => note('lib.TrustExplanation', given).score
  })
  const here = noting(agent)

  await provider.provide({ name: 'text.trim' }, (text) => text.trim())
  const terms = {
    name: 'text.shout',
    input: { type: 'string' },
    signature: 'Shout(text)',
    price: 2,
    slo: { latency: 1000 },
    deprecated: { successor: 'text.trim' },
    allow: 'anyone',
    quote: (request) => (note('lib.QuoteRequest', request), 2),
    negotiate: (counter) => note('lib.Counter', counter).bid
  }
  const match = await there('provide', terms, async (text, task) => {
    note('lib.Turn[]', await task.history())
    task.progress(0.5, 'half')
    return shout(note('lib.CallResult', await task.call('text.trim', text)).output)
  })
  await provider.provide({ name: 'text.ask', allow: 'anyone' }, (text, task) => task.ask(text))
  await here('discover', 'text.shout')
  await here('discover', { name: 'text.shout', maxPrice: 1 }, { timeout: 50 })
  await here('browse', 'text.shout')
  note('lib.CatalogChange', await first(agent.watch('text.shout', { signal })))
  await here('contract', match.cid)
  await here('declaration', match.cid)
  const [offer] = await here('offers', 'text.shout', { signals: (given) => (note('lib.Offer', given), {}) })
  await here('accept', await here('counter', offer, 1), 'a')

  const [open, shut] = [await here('policy.add', policyOf('open', 'true')), policyOf('shut', 'input != "no"')]
  await here('policy.test', shut, { input: 'no' })
  await agent.trust.add(provider.did)
  await here('attest', provider.did, { region: 'eu' })
  const policies = [open.cid, (await here('policy.add', shut)).cid]
  const trace = '7'.repeat(32)
  const options = {
    policies,
    trace,
    callerSpan: '00f067aa0ba902b7',
    conversation: 'c',
    onProgress: (given) => note('lib.Progress', given)
  }
  await here('call', 'text.shout', 'a', options)
  const { receipt } = await here('call', 'text.shout', 'b', options)
  note('lib.PervasiveError', await failure(agent.call('text.shout', 'no', options)))
  await here('quorum', 'text.shout', 'a', { providers: 1 })
  const asking = agent.task(await agent.submit('text.ask', 'Why?'))
  note('lib.PervasiveError', await failure(asking.result()))
  note('lib.TaskStatus', await asking.status())
  note('lib.TaskStatus', await asking.cancel())
  note('lib.TaskStatus', await agent.task(receipt.task).status())
  note('lib.CallResult', await agent.task(receipt.task).result())
  note('lib.ChildReport[]', await collect(provider.task(receipt.task).children()))
  const tools = await createTools(agent, { format: 'anthropic', expose: ['text.shout'] })
  note("Tools<'anthropic'>", tools)
  note(
    "Result<Tools<'anthropic'>['run']>",
    await tools.run({ id: '1', name: tools.definitions[0].name, input: { input: 'a' } })
  )

  await here('witnesses.ask', [provider.did])
  await here('prove', receipt.cid)
  for (const ask of [here, there]) {
    await ask('trace', trace)
    const lists = 'receipts tasks usage status peers doctor attestations trust.list policy.list log.verify'
    for (const path of `${lists} overlay.info overlay.members witnesses.latest`.split(' ')) await ask(path)
    await ask('trust.explain', provider.did)
  }
  note('lib.LogEntry[]', await collect(agent.log.list()))
  const car = await agent.exportTrace(trace)
  note('verify.EvidenceReport', await verifyEvidence(car))
  note('verify.EvidenceReport', await verifyEvidence(Buffer.concat(await collect(agent.log.export()))))
  note('Result<typeof verify.openCommitment>', openCommitment(car, receipt.output))

  await here('get', (await here('put', 'a file')).cid)
  const schema = await agent.objects.add({ type: 'string' })
  await here('objects.get', schema)
  await here('objects.list')
  await agent.state.set('ward.open', true)
  await here('state.get')
  note('lib.Observation', await first(agent.state.watch('ward.open', { signal })))
  await provider.messages.handle(schema, (message) => note('lib.Message', message).value, {
    reply: schema,
    signal
  })
  await here('messages.send', schema, 'a', { to: provider.did, reply: schema })

  await here('revoke', (await here('attest', provider.did, { tier: 1 })).cid)
  await here('erase', trace)
  await there('overlay.amend', { curators: [provider.did, agent.did] })
  await agent.stop()
  await there('overlay.revoke', (await startNode()).did)
  const passphrase = 'a public test passphrase'
  note(
    'lib.RestoreReport',
    await restoreBackup(tempFolder(), provider.backup({ passphrase }), { passphrase })
  )

  expect(undeclaredIn(samples)).toEqual(['lib.Price: "planted"'])
})
