// `npm run test:workflows`: workflows over four daemons of the built command, with the example providers,
// and what becomes of a run when a provider and then its orchestrator are killed.
import assert from 'node:assert/strict'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { verifyEvidence } from 'pervasive-link/verify'
import { sentencesOf } from '../../dist/cli/demo/prose.js'
import { sectionsOf } from '../../examples/workflows/providers/markdown.mjs'
import { giveUpAfter, runChecks, scratchFolder } from '../support/child.mjs'
import { filesOf, moduleOf, writeFiles } from '../workflow/bundle/samples.mjs'
import { Daemon, launch, MAIN, until } from './daemons.mjs'

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const example = (path) => inProject(`examples/workflows/${path}`)
const published = (path) => inProject(`../shared/workflows/${path}`)
const hasPublished = existsSync(published('capability.json'))
const DOCUMENTS = { 'doc-123': 'locks.md', d1: 'weirs.md', d2: 'tides.md', d3: 'buoys.md' }
const pathOf = (label) => inProject(`test/workflows/documents/${DOCUMENTS[label]}`)
const textOf = (label) => readFileSync(pathOf(label), 'utf8')

const root = scratchFolder()
giveUpAfter(900)

const notes = (file) => readFileSync(join(root, file), 'utf8').split('\n').slice(0, -1)
const forgetNotes = () => ['begun', 'ended'].forEach((file) => writeFileSync(join(root, file), ''))
const hold = (node, name, line) => writeFileSync(join(root, `hold-${node}-${name}`), `${line}\n`)
const release = (node, name) => rmSync(join(root, `hold-${node}-${name}`))
const withoutNode = (job) => job.split(' ', 2).join(' ')

const desk = await new Daemon(join(root, 'desk')).start()
const [north, south, editor] = await Promise.all(
  ['north', 'south', 'editor'].map((name) =>
    Object.assign(new Daemon(join(root, name)), { name }).start(desk)
  )
)

function serve(daemon, name, program, ...flags) {
  const command = ['sh', inProject('test/workflows/noted.sh'), root, daemon.name, name, process.execPath]
  return daemon.json('provide', name, ...flags, '--', ...command, example(`providers/${program}.mjs`))
}

const MARKDOWN = ['--idempotent', '--output', 'text/markdown']
const [TEXTS, JOINED] = ['texts', 'joined'].map((name) => example(`providers/${name}.schema.json`))
await Promise.all([
  ...[desk, north, south].map(async (daemon) => {
    await daemon.json(
      'policy',
      'add',
      inProject('examples/policies/no-personal-data.yaml'),
      '--as',
      'pol-PII-no-exfil'
    )
    await daemon.json(
      'spec',
      'add',
      hasPublished ? published('capability.json') : example('summarize.contract.json')
    )
    if (daemon === desk) return
    await serve(daemon, 'Summarize', 'summarize', ...MARKDOWN, '--price', '0.1')
    await serve(daemon, 'cap-summarize-v1', 'summarize')
  }),
  serve(editor, 'FetchSections', 'fetch-sections', '--idempotent', '--output', TEXTS),
  serve(editor, 'MergeSummaries', 'merge-summaries', ...MARKDOWN, '--input', TEXTS),
  serve(editor, 'AttachReferences', 'attach-references', ...MARKDOWN, '--input', JOINED),
  serve(editor, 'AttachCitations', 'attach-citations', ...MARKDOWN, '--input', JOINED)
])
const cids = {}
for (const label of Object.keys(DOCUMENTS))
  cids[label] = (await desk.json('put', pathOf(label), '--as', label)).cid

/** Has the command verify the run's trace, and gives the tasks under the final Receipt, which must link them all. */
async function verifiedSteps({ trace, task, children }) {
  const file = join(root, `${trace}.car`)
  await desk.json('export', trace, '-o', file)
  await new Daemon(join(root, 'auditor')).json('verify', file)
  const { tasks } = await verifyEvidence(readFileSync(file))
  const steps = tasks.filter(({ parent, status }) => parent === task && status === 'completed')
  for (const { receipt } of steps) assert.ok(children.includes(receipt.cid), `${receipt.cid} is not linked`)
  return steps
}

const bulletsOf = (text) => text.match(/(?<=^- ).*/gm) ?? []
const isIn = (label, sentence) => sentencesOf(textOf(label)).includes(sentence)
const providersOf = (steps) => new Set(steps.map(({ provider }) => provider))
const SECTIONS = sectionsOf(textOf('doc-123'))
const DIGEST = hasPublished
  ? [published('summarize-document.yaml')]
  : [example('digest.yaml'), '--input', 'doc=cid:doc-123']
let digest

/** A copy with a deadline that no slow machine can miss. The first check runs the file as it is. */
function unhurried(path) {
  const copy = join(root, basename(path))
  writeFileSync(copy, readFileSync(path, 'utf8').replace(/(?<=deadline: ).*/, 'PT10M'))
  return copy
}

async function summarizesOverThreeProviders() {
  forgetNotes()
  const plan = await desk.json('plan', ...DIGEST)
  assert.deepEqual(
    plan.steps.map(({ candidates }) => candidates.length),
    [1, 2, 1, 1]
  )
  assert.deepEqual(notes('begun'), [])

  const { output, receipt } = await desk.json('run', ...DIGEST)
  const [summary, references] = output.split('## References')
  assert.ok(output.match(/\S+/g).length < 400)
  assert.ok(bulletsOf(summary).length >= SECTIONS.length - 1, output)
  for (const sentence of bulletsOf(summary)) assert.ok(isIn('doc-123', sentence), sentence)
  assert.ok(references.includes(cids['doc-123']) && references.includes('- weirs.md'), references)
  const steps = await verifiedSteps(receipt)
  assert.equal(steps.length, SECTIONS.length + 3)
  assert.deepEqual(providersOf(steps), new Set([north.did, south.did, editor.did]))
  for (const step of steps) assert.ok(step.receipt.decisions.some(({ rule }) => rule === 'no-email'))
  digest = output
}

async function briefsWithCitations() {
  const { output, receipt } = await desk.json('run', published('briefing-pack.yaml'))
  const cited = bulletsOf(output).map((line) => /^(.*) \[(\d)\]$/.exec(line) ?? assert.fail(line))
  for (const [, sentence, source] of cited) assert.ok(isIn(`d${source}`, sentence), sentence)
  assert.deepEqual([...new Set(cited.map(([, , source]) => source))], ['1', '2', '3'])
  for (const source of [1, 2, 3])
    assert.match(output, new RegExp(`^${source}\\. .*${cids[`d${source}`]}`, 'm'))
  const steps = await verifiedSteps(receipt)
  assert.equal(steps.length, 5)
  assert.ok(providersOf(steps).size >= 2)
}

async function survivesTwoKills() {
  forgetNotes()
  // North never finishes a section, and south finishes all but the last.
  hold('north', 'Summarize', '#')
  hold('south', 'Summarize', SECTIONS.at(-1).split('\n')[0])
  const attached = desk.launch('run', unhurried(DIGEST[0]), ...DIGEST.slice(1))
  await until('north has a section', () => notes('begun').some((job) => job.endsWith(' north')))
  await north.kill()

  const [{ id }] = (await desk.get('/v1/runs')).runs
  await until('south has the last section, and has done the others', async () => {
    const { steps } = await desk.get(`/v1/runs/${id}`)
    const taken = notes('begun').filter((job) => job.endsWith(' south'))
    return steps[1].tasks.completed === SECTIONS.length - 1 && taken.length === SECTIONS.length
  })
  await desk.kill()
  const { status, stdout, stderr } = await attached.ended
  assert.deepEqual([status, stdout], [1, ''])
  assert.ok(stderr.includes(`workflow wait ${id}`), stderr)
  const finished = notes('ended').map(withoutNode)
  assert.equal(finished.length, SECTIONS.length)
  const begun = notes('begun').length

  await desk.start(south, editor)
  release('south', 'Summarize')
  // Nothing has asked the new daemon for anything.
  await until('the run has gone on', () => notes('ended').some((job) => job.startsWith('AttachReferences')))
  const { output, receipt } = await desk.json('workflow', 'wait', id)
  assert.equal(output, digest)
  assert.deepEqual(
    notes('begun')
      .slice(begun)
      .map(withoutNode)
      .filter((job) => finished.includes(job)),
    []
  )
  const steps = await verifiedSteps(receipt)
  assert.equal(steps.length, SECTIONS.length + 3)
  assert.deepEqual(providersOf(steps), new Set([south.did, editor.did]))
}

async function waitsAcrossARestart() {
  forgetNotes()
  await editor.json('workflow', 'publish', example('condense.yaml')).then(({ cid }) => {
    const source = readFileSync(example('reviewed-briefing.yaml'), 'utf8')
    writeFileSync(join(root, 'briefing.yaml'), source.replace('cid:condense', `cid:${cid}`))
  })
  await desk.json('workflow', 'add', join(root, 'briefing.yaml'))
  const { run } = await desk.json('workflow', 'run', 'ReviewedBriefing', '--input', 'docs=cid:d3', '--detach')
  await until('it waits', async () => (await desk.get(`/v1/runs/${run}`)).status !== 'running')
  const { approvals } = await desk.json('workflow', 'show', run)
  assert.equal(approvals[0]?.step, 'release')

  await desk.kill()
  forgetNotes()
  await desk.start(south, editor)
  const attached = desk.launch('workflow', 'wait', run)
  await until('it asks again', () => attached.printed.stderr.includes(`workflow approve ${run} release`))
  assert.deepEqual((await desk.json('workflow', 'show', run)).approvals, approvals)
  const decision = await desk.json('workflow', 'approve', run, '--by', 'the editor')
  const { status, stdout, stderr } = await attached.ended
  assert.equal(status, 0, stderr)
  assert.deepEqual(
    bulletsOf(stdout),
    bulletsOf(approvals[0].input).map((line) => `${line} [1]`)
  )
  assert.deepEqual(
    notes('begun').map((job) => job.split(' ')[0]),
    ['AttachCitations']
  )

  await desk.kill()
  await desk.start()
  const { output, receipt } = await desk.json('workflow', 'wait', run)
  assert.equal(output, stdout)
  assert.ok((await verifiedSteps(receipt)).some((step) => step.receipt.cid === decision.receipt.cid))
}

async function keepsABundle() {
  const copy = join(root, 'report')
  cpSync(inProject('examples/bundles/text-report'), copy, { recursive: true })
  const add = (path) => desk.json('workflow', 'add', path)
  await add(copy)
  await desk.json('workflow', 'provide', 'text-report', '--input', 'text')
  const text = 'Ferries cross the harbour. The harbour shelters ferries and yachts. Nobody swims.'

  const manifest = readFileSync(join(copy, 'workflow.json'), 'utf8')
  writeFileSync(join(copy, 'workflow.json'), manifest.replace(/(?<="wordsPerMinute": )\d+/, '2'))
  await assert.rejects(add(copy), /CONFLICT/)
  await desk.json('workflow', 'update', 'text-report', copy)
  assert.equal(readdirSync(join(desk.dir, 'bundles')).length, 1)
  rmSync(copy, { recursive: true })
  await desk.kill()
  await desk.start(editor)

  const { output, receipt } = await desk.json('workflow', 'run', 'text-report', '--input', `text=${text}`)
  assert.deepEqual([output.sentences, output.words, output.minutes], [3, 12, 6])
  assert.equal((await verifiedSteps(receipt)).length, 4)
  assert.deepEqual((await editor.json('call', 'text-report', text)).output, output)
  await desk.json('workflow', 'remove', 'text-report')
  assert.equal(readdirSync(join(desk.dir, 'bundles')).length, 0)
}

async function keepsCodeThatIsInUse() {
  const gate = join(root, 'gate')
  const bundle = (answer) => {
    const body = `while not os.path.exists(${JSON.stringify(gate)}): time.sleep(0.05)\nreturn {"answer": ${answer}}`
    const files = filesOf({ router: moduleOf(body, { top: 'import os, time' }) }, { name: 'gated' })
    return writeFiles(join(root, `gated-${answer}`), files)
  }
  const { version } = await desk.json('workflow', 'add', bundle(1))
  const { run } = await desk.json('workflow', 'run', 'gated', '--detach')
  const inUse = new RegExp(`CONFLICT.*${run} still uses`)
  await assert.rejects(desk.json('workflow', 'remove', 'gated'), inUse)
  await assert.rejects(desk.json('workflow', 'update', 'gated', bundle(2), '--version', version), inUse)
  writeFileSync(gate, '')
  assert.deepEqual((await desk.json('workflow', 'wait', run)).output, { answer: 1 })
  await desk.json('workflow', 'remove', 'gated')
  assert.deepEqual(readdirSync(join(desk.dir, 'bundles')), [])
}

/** It has daemons of its own, and reads the manual, whose wording is not checked. SIGTERM lets it stop them. */
async function runsTheExample() {
  await Promise.all([desk, south, editor].map((daemon) => daemon.kill()))
  mkdirSync(join(root, 'bin'))
  writeFileSync(join(root, 'bin/pervasive'), '#!/bin/sh\nexec "$NODE" "$MAIN" "$@"\n', { mode: 0o755 })
  const files = hasPublished ? ['summarize-document.yaml', 'briefing-pack.yaml'].map(published) : []
  const { status, stdout, stderr } = await launch('sh', [example('run.sh'), ...files.map(unhurried)], {
    env: { PATH: join(root, 'bin') + delimiter + process.env.PATH, NODE: process.execPath, MAIN },
    killSignal: 'SIGTERM'
  }).ended
  assert.equal(status, 0, stderr)
  assert.ok(stdout.includes('## References') && stdout.includes('## Sources'), stdout)
}

if (!hasPublished) console.log('skipped the published workflows: ../shared/workflows is absent')
await runChecks({
  'a document is summarised by three providers, and the trace verifies': summarizesOverThreeProviders,
  ...(hasPublished && { 'the published briefing pack cites each of its sources': briefsWithCitations }),
  'killing a provider, then the orchestrator, changes nothing and repeats nothing': survivesTwoKills,
  'an approval waits across a restart, and the result outlives another': waitsAcrossARestart,
  'a provided bundle is updated, lasts across a restart, and goes with its code': keepsABundle,
  'a bundle is neither removed nor replaced while a run uses it': keepsCodeThatIsInUse,
  'examples/workflows/run.sh holds': runsTheExample
})
