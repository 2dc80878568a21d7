import { createHash, createPublicKey, verify } from 'node:crypto'
import { cpSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { signCheckpoint } from '../../src/evidence/checkpoint.js'
import { cosign, openWitnessed } from '../../src/evidence/cosignature.js'
import { checkFork } from '../../src/evidence/fork.js'
import { publicKeyFromDid } from '../../src/objects/did.js'
import { WITNESS_LIMITS } from '../../src/objects/limits.js'
import { SILENT } from '../../src/objects/logger.js'
import { portableSigner, portableVerify } from '../../src/objects/signature.js'
import { proveConsistency, proveInclusion, signHead } from '../../src/store/log-proofs.js'
import { COSIGN_METHOD, Cosigner } from '../../src/trust/witness/cosigner.js'
import { Witnesses } from '../../src/trust/witness/witnesses.js'
import { openStore } from '../store/fixture.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { startNode } from '../support/nodes.js'
import { secret } from './fixture.js'

/** With a part of its own, under another method name, so that the test can say who is a member. */
async function witnessing(nodeOptions, options = {}) {
  const node = await startNode(nodeOptions)
  const { notary, store, peers: real } = node.parts
  const peers = {
    handle: (method, ...rest) => real.handle(`test.${method}`, ...rest),
    request: (peer, method, ...rest) => real.request(peer, `test.${method}`, ...rest),
    connected: () => real.connected(),
    on: (...listening) => real.on(...listening)
  }
  const part = new Witnesses({ notary, store, peers, logger: SILENT, ...options })
  onTestFinished(() => part.stop())
  part.start()
  const intent = () => notary.seal('Intent', { lifetime: 1000, body: { goal: 'goal', query: {}, tasks: 1 } })
  const grow = (length) =>
    store.commit({ log: { peer: node.did, envelopes: Array.from({ length }, intent) } })
  return Object.assign(node, part.view, { grow })
}

test('a cosignature has the bytes that tlog-cosignature gives, and covers its time and text', async () => {
  const [log, witness] = [portableSigner(secret(32)), portableSigner(secret(32))]
  const note = signCheckpoint(log, '0123456789abcdef', 5, secret(32))
  const line = cosign(witness, note, 1_800_000_000_999)
  const bytes = Buffer.from(line.split(' ')[2], 'base64')
  const raw = Buffer.from(publicKeyFromDid(witness.did))
  const key = createPublicKey({
    format: 'jwk',
    key: { kty: 'OKP', crv: 'Ed25519', x: raw.toString('base64url') }
  })
  const message = `cosignature/v1\ntime 1800000000\n${note.split('\n\n')[0]}\n`
  expect(bytes.subarray(0, 4)).toEqual(
    createHash('sha256').update(`${witness.did}\n\x04`).update(raw).digest().subarray(0, 4)
  )
  expect(bytes.readBigUInt64BE(4)).toBe(1_800_000_000n)
  expect(verify(null, Buffer.from(message), key, bytes.subarray(12))).toBe(true)

  expect(openWitnessed(note + line + line + cosign(log, note, 0), portableVerify).witnesses).toEqual([
    { witness: witness.did, time: '2027-01-15T08:00:00.000Z' }
  ])
  bytes[11] ^= 1
  const other = signCheckpoint(log, '0123456789abcdef', 6, secret(32))
  for (const bad of [other + line, `${note}— ${witness.did} ${bytes.toString('base64')}\n`])
    expect(await codeOf(() => openWitnessed(bad, portableVerify))).toBe('BAD_SIGNATURE')
})

test('members and named witnesses co-sign by themselves, and an outsider is refused', async () => {
  const members = new Set()
  const isMember = (did) => members.has(did)
  const outsider = await witnessing()
  const member = await witnessing({}, { isMember })
  const node = await witnessing({}, { isMember, witnesses: [outsider.did] })
  members.add(member.did).add(node.did)
  await node.grow(21)
  for (const other of [member, outsider]) {
    other.parts.peers.learn(node.did, node.addresses)
    await other.parts.peers.connect(node.did, AbortSignal.timeout(20_000))
  }
  const cosigners = async (each) =>
    (await each.witnesses.latest())?.witnesses.map(({ witness }) => witness).sort()
  await expect.poll(() => cosigners(node), { timeout: 20_000 }).toEqual([member.did, outsider.did].sort())
  await expect.poll(() => cosigners(member), { timeout: 20_000 }).toEqual([node.did])
  expect(await codeOf(outsider.witnesses.ask([node.did]))).toBe('NOT_ALLOWED')
  expect(await codeOf(outsider.witnesses.ask())).toBe('NOT_FOUND')

  const { checkpoint } = await node.witnesses.latest()
  expect(await node.log.checkpoint()).toBe(checkpoint)
  await node.grow(20)
  const { store, notary } = node.parts
  expect(proveInclusion(store, notary.signer, store.entry(20).cid).checkpoint).toBe(checkpoint)
  expect(proveInclusion(store, notary.signer, store.entry(21).cid).checkpoint).toBe(
    signHead(store, notary.signer)
  )
  expect(await node.witnesses.ask([member.did])).toMatchObject({ size: 41, failures: [] })
  expect(await node.log.verify()).toMatchObject({
    witnesses: [
      { witness: member.did, size: 41 },
      { witness: outsider.did, size: 21 }
    ],
    verdict: expect.stringMatching(/witnessed the first 41 at .* truncation cannot be ruled out/)
  })
})

test('a witness exposes a log that was rolled back, and keeps proof when it grows another way', async () => {
  const witness = await witnessing()
  const peers = witness.addresses
  const young = await witnessing()
  await young.grow(3)
  await young.stop()
  const copy = tempFolder()
  cpSync(young.dir, copy, { recursive: true })

  const original = await witnessing({ dir: young.dir, peers })
  await original.grow(5)
  await original.witnesses.ask([witness.did])
  await original.stop()

  const rolledBack = await witnessing({ dir: copy, peers })
  expect(await codeOf(rolledBack.witnesses.ask([witness.did]))).toBe('CONFLICT')
  expect((await failure(rolledBack.log.verify())).message).toMatch(/a witness holds.*cut short/)
  expect(await witness.witnesses.forks()).toEqual([])

  await rolledBack.grow(30)
  expect(await codeOf(rolledBack.witnesses.ask([witness.did]))).toBe('CONFLICT')
  expect(await rolledBack.witnesses.latest()).toBeUndefined()
  const [{ proof }] = await witness.witnesses.forks()
  expect(checkFork(JSON.parse(JSON.stringify(proof)))).toMatchObject({ did: young.did, size: 8 })

  // Nobody can make a fork out of two checkpoints that agree.
  const { store, notary } = rolledBack.parts
  const prefix = Buffer.from(proof.prefix, 'base64')
  const agreeing = { ...proof, first: signCheckpoint(notary.signer, store.owner.epoch, 8, prefix) }
  const invented = { ...agreeing, prefix: Buffer.from(secret(32)).toString('base64') }
  const reborn = { ...proof, first: signCheckpoint(notary.signer, '0123456789abcdef', 8, secret(32)) }
  for (const bad of [agreeing, invented, reborn, { ...invented, first: proof.second, hashes: [] }, {}])
    expect(await codeOf(() => checkFork(bad))).toBe('INVALID_EVIDENCE')

  const request = { checkpoint: proof.second, old: 0, prefix, hashes: [] }
  const signal = AbortSignal.timeout(20_000)
  expect(
    await codeOf(witness.parts.peers.request(witness.did, `test.${COSIGN_METHOD}`, request, { signal }))
  ).toBe('WRONG_PARTY')
})

test('a witness signs one of two rivals, refuses a bad proof, and follows a bounded number of logs', async () => {
  const [log, own] = [await openStore(), await openStore()]
  const cosigner = new Cosigner({ notary: own.notary, store: own.store, logger: SILENT })
  const ask = (checkpoint, old = 0, proof = { prefix: secret(32), hashes: [] }) =>
    cosigner.answer({ checkpoint, old, ...proof }, log.signer.did, 'stranger')
  await log.fill(3)
  const { epoch } = log.store.owner
  const first = signHead(log.store, log.signer)
  expect(await Promise.all([ask(first), ask(signCheckpoint(log.signer, epoch, 3, secret(32)))])).toEqual([
    { cosignature: expect.any(String) },
    { latest: first }
  ])
  expect(
    checkFork(JSON.parse(Buffer.from(own.store.record('witness', `fork/${log.signer.did}/${epoch}`)))).size
  ).toBe(3)

  await log.fill(4)
  const next = signHead(log.store, log.signer)
  const proof = proveConsistency(log.store, 3, 7)
  expect(await codeOf(ask(next, 3, { ...proof, hashes: proof.hashes.toReversed() }))).toBe('INVALID_EVIDENCE')
  expect(await ask(next, 3, proof)).toHaveProperty('cosignature')

  const anew = (count) => ask(signCheckpoint(log.signer, String(count).padStart(16, '0'), 1, secret(32)))
  for (let count = 1; count < WITNESS_LIMITS.logsPerDid; count++) await anew(count)
  expect(await codeOf(anew(0))).toBe('NOT_ALLOWED')
  expect(await ask(next)).toHaveProperty('cosignature')
})
