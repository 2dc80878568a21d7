// The Python and Go checkers against the protocol's vectors, the public ones, and the TypeScript verifier.
// Run `npm run build` first. It needs Go, Python 3.11 with PyNaCl, and mypy.
// `node test/languages/vectors.mjs SEED MUTANTS` changes the run.
import assert from 'node:assert/strict'
import { existsSync, readFileSync } from 'node:fs'
import { ed25519 } from '@noble/curves/ed25519.js'
import { verifyEvidence } from '../../dist/evidence/index.js'
import { PervasiveError } from '../../dist/node/index.js'
import { giveUpAfter, runChecks } from '../support/child.mjs'
import * as forge from '../vectors/forge.mjs'
import { buildCheckers } from './checkers/drivers.mjs'
import { mutantsOf } from './checkers/mutants.mjs'
import { part, realTraces } from './checkers/traces.mjs'

giveUpAfter(600)

const [seed = '1', mutants = '300'] = process.argv.slice(2)
let draws = 0
const below = (bound) => forge.sha256(`${seed} ${draws++}`).readUIntBE(0, 6) % bound

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8').trim()
const own = (name) => JSON.parse(read(`../../protocols/vectors/${name}.json`))
const shared = (name) => read(`../../../shared/vectors/${name}`)
const base64 = (bytes) => Buffer.from(bytes).toString('base64')

const [checkers, traces] = await Promise.all([buildCheckers(), realTraces()])

/** Both checkers must answer each case alike, and with the fields that `wanted` gives for it. */
async function expectAnswers(kind, cases, wanted, view = (answer) => answer) {
  const answers = await checkers.ask(cases.map((one) => ({ kind, ...one })))
  for (const [index, { python, go }] of answers.entries()) {
    const expected = { code: undefined, ...(await wanted(cases[index])) }
    const about = `${cases[index].reason}: ${python.message ?? go.message ?? 'accepted'}`
    const seen = python.code === undefined ? view(python) : python
    const found = Object.fromEntries(Object.keys(expected).map((key) => [key, seen[key]]))
    assert.deepEqual({ about, ...found }, { about, ...expected })
    assert.deepEqual({ ...go, message: about }, { ...python, message: about })
  }
}

async function runVectors(name, kind, wanted, view) {
  const { valid, invalid } = own(name)
  await expectAnswers(kind, valid, wanted, view)
  await expectAnswers(kind, invalid, ({ code }) => (code === undefined ? { holds: false } : { code }))
}

/** What the TypeScript verifier makes of a file, in the drivers' terms. */
async function verdictOn(car) {
  try {
    const { exporter, tasks } = await verifyEvidence(Buffer.from(car, 'base64'))
    return { exporter, tasks: tasks.map(summaryOf) }
  } catch (error) {
    if (!(error instanceof PervasiveError)) throw error
    return { code: error.code }
  }
}

const summaryOf = ({
  id,
  trace,
  status,
  requester,
  provider,
  capability,
  price,
  receipt,
  error,
  denied
}) => ({
  task: id,
  trace,
  status,
  requester,
  provider,
  contract: `${capability.name} ${capability.version} ${capability.cid}`,
  price: `${price.amount} ${price.unit}`,
  receipt: receipt?.cid ?? '',
  policies: receipt?.policies.join(' '),
  error: error ?? '',
  denied: denied !== undefined
})

const expectAgreement = (files) =>
  expectAnswers(
    'evidence',
    files.map(({ reason, file }) => ({ reason, car: base64(file) })),
    ({ car }) => verdictOn(car),
    ({ exporter, tasks }) => ({
      exporter,
      tasks: tasks.map(({ policies, ...rest }) => ({
        ...rest,
        policies: rest.receipt ? policies : undefined
      }))
    })
  )

async function expectRefusals(files) {
  const cases = files.map(({ reason, file }) => ({ kind: 'evidence', reason, car: base64(file) }))
  for (const [index, { python, go }] of (await checkers.ask(cases)).entries()) {
    const { reason, car } = cases[index]
    assert.ok(python.code && go.code && (await verdictOn(car)).code, `${reason} is accepted`)
  }
}

const claimOn = (name, changes) => {
  const { file, receipt, ...held } = traces[name]
  const { cid, task, provider, requester, capability } = receipt
  const expect = { receipt: cid, task, provider, requester, contract: capability, ...changes?.expect }
  return { reason: name, car: base64(file), ...held, ...changes, expect }
}

const publicChecks = {
  'the public Ed25519, did:key and inclusion vectors': async () => {
    const answers = shared('ed25519.txt')
      .split('\n')
      .map((line) => line.split(':'))
      .map(([, key, message, signed]) => ({
        did: forge.didOf(Buffer.from(key, 'hex')),
        message,
        signature: signed.slice(0, 128)
      }))
    await expectAnswers('signature', answers, () => ({ holds: true }))
    await expectAnswers('key', JSON.parse(shared('did-key.json')), (vector) => ({
      key: Buffer.from(ed25519.getPublicKey(Buffer.from(vector.seed, 'hex'))).toString('hex')
    }))
    // As text, since some of their sizes are past what a JavaScript number holds.
    const proofs = shared('merkle-inclusion.jsonl')
      .split('\n')
      .map((line) => JSON.parse(line.replaceAll(/("leafIdx"|"treeSize"): (\d+)/g, '$1: "$2"')))
    await expectAnswers('inclusion', proofs, ({ wantErr }) => ({ holds: !wantErr }))
  }
}
const hasPublic =
  process.env.REQUIRE_PUBLIC_VECTORS || existsSync(new URL('../../../shared/vectors', import.meta.url))
if (!hasPublic) console.log('skipped the public vectors: ../shared/vectors is not there')

await runChecks({
  'mypy --strict, gofmt and go vet': checkers.lint,
  'signatures.json': () => runVectors('signatures', 'signature', () => ({ holds: true })),
  'envelopes.json': () => runVectors('envelopes', 'envelope', ({ cid }) => ({ cid })),
  'checkpoints.json': () => runVectors('checkpoints', 'checkpoint', ({ size, root }) => ({ size, root })),
  'evidence.json': () =>
    runVectors(
      'evidence',
      'evidence',
      ({ statuses }) => ({ statuses }),
      ({ tasks }) => ({ statuses: tasks.map(({ status }) => status) })
    ),
  ...(hasPublic && publicChecks),

  'all three verifiers report the same of real traces and logs': async () => {
    const files = Object.entries(traces).map(([reason, { file }]) => ({ reason, file }))
    await Promise.all(files.map(({ file }) => verifyEvidence(file)))
    await expectAgreement(files)
  },

  'a result is bound to its receipt': () =>
    expectAnswers(
      'require',
      Object.keys(traces).map((name) => claimOn(name)),
      ({ expect }) => ({ task: expect.task })
    ),

  'another receipt, party, contract, input or output is refused': () => {
    const [other, { chunks }] = [traces.negotiated.receipt, traces.streamed]
    const changedFile = Buffer.from(traces['a file'].input[0].data, 'base64').fill(0, 2 ** 21)
    const claims = [
      ['NOT_FOUND', 'plain', { expect: { receipt: other.cid } }],
      ['NOT_FOUND', 'plain', { expect: { task: other.task } }],
      ['INVALID_ARGUMENT', 'delegated', { expect: { receipt: undefined, task: undefined } }],
      ['WRONG_PARTY', 'plain', { expect: { provider: other.requester } }],
      ['WRONG_PARTY', 'plain', { expect: { requester: other.provider } }],
      ['INVALID_EVIDENCE', 'plain', { expect: { contract: other.capability } }],
      ['INVALID_EVIDENCE', 'plain', { input: [part('hello')] }],
      ['INVALID_EVIDENCE', 'plain', { output: [part('HÉLLO', 'text/html')] }],
      ['INVALID_EVIDENCE', 'multipart', { output: [part('a')] }],
      ['INVALID_EVIDENCE', 'streamed', { chunks: chunks.toReversed() }],
      ['INVALID_EVIDENCE', 'streamed', { chunks: chunks.slice(0, -1) }],
      ['INVALID_EVIDENCE', 'a file', { input: [part(changedFile, 'application/octet-stream')] }],
      ['NOT_FOUND', 'withheld', { input: traces.plain.input }],
      ['NOT_FOUND', 'failed', { output: [] }],
      ['NOT_FOUND', 'plain', { chunks: [] }]
    ].map(([refusal, name, changes]) => ({ refusal, ...claimOn(name, changes) }))
    return expectAnswers('require', claims, ({ refusal }) => ({ code: refusal }))
  },

  'the result says when rules and attestations were not judged': () =>
    expectAnswers(
      'evidence',
      ['plain', 'a policy and an attestation'].map((name) => claimOn(name)),
      ({ reason }) => ({ topics: reason === 'plain' ? ['schemas'] : ['schemas', 'rules', 'attestations'] }),
      ({ unchecked }) => ({ topics: unchecked.map((line) => /schemas|rules|attestations/.exec(line)[0]) })
    ),

  [`flipped bits and truncations are refused by all three (seed ${seed})`]: () =>
    expectRefusals(
      Object.entries(traces).flatMap(([name, { file }]) =>
        Array.from({ length: 40 }, () => below(file.length)).flatMap((at) => [
          { reason: `${name} with byte ${at} changed`, file: file.with(at, file[at] ^ (1 << below(8))) },
          { reason: `${name} cut at byte ${at}`, file: file.subarray(0, at) }
        ])
      )
    ),

  [`all three agree on ${mutants} changes that are signed again (seed ${seed})`]: () => {
    const all = own('evidence').valid.flatMap(({ reason, car }) =>
      [...mutantsOf(Buffer.from(car, 'base64'))].map((mutant) => ({ ...mutant, of: reason }))
    )
    const chosen = Array.from({ length: Number(mutants) }, () => all[below(all.length)])
    return expectAgreement(
      chosen.map(({ of, reason, build }) => ({ reason: `${of}: ${reason}`, file: build() }))
    )
  },

  'blocks that claim or hold millions of values are refused within the limit on memory': () => {
    const blocks = {
      'a list that claims 2^32 items': forge.join([0x9b, 0, 0, 0, 1, 0, 0, 0, 0]),
      'bytes that claim 2^63': forge.join([0x5b, 0x80, 0, 0, 0, 0, 0, 0, 0]),
      'eight million maps': forge.join([0x9a, 0, 0x80, 0, 0], Buffer.alloc(2 ** 23, 0xa0)),
      'a million levels': Buffer.alloc(2 ** 20, 0x81)
    }
    const cases = Object.entries(blocks).map(([reason, bytes]) => {
      const input = forge.blockOf(bytes)
      const task = forge.task({ start: { body: { input: input.cid } } })
      return { reason, car: base64(forge.evidence([...task.envelopes.slice(0, 4), input])) }
    })
    const codes = ['MALFORMED', 'MALFORMED', 'TOO_LARGE', 'TOO_DEEP']
    return expectAnswers('evidence', cases, (one) => ({ code: codes[cases.indexOf(one)] }))
  }
})
