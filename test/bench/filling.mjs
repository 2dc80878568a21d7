// Gives a requester's and a provider's data folder a long history. One call is made over the network. The others
// are signed after its pattern with the nodes' own keys, and committed to both stores as the nodes commit them,
// which leaves out only the network and the checks.
import { join } from 'node:path'
import { CID } from 'multiformats/cid'
import { createNode } from 'pervasive-link'
import { ed25519 } from '../../dist/identity/native-ed25519.js'
import { openFolder } from '../../dist/node/folder.js'
import { Notary } from '../../dist/objects/notary.js'
import { sealPayload } from '../../dist/objects/payload.js'
import { newTraceId } from '../../dist/objects/random.js'

export const SIDES = ['requester', 'provider']
export const ECHO = { name: 'text.echo', idempotent: true }
/** 256 bytes. */
export const newInput = () => Array.from({ length: 8 }, newTraceId).join('')

/** About as many as share a sync with 32 in flight. */
const CALLS_A_WRITE = 16

async function callOnce(root) {
  const provider = await createNode({ dir: join(root, 'provider') })
  await provider.provide(ECHO, (text) => text)
  const requester = await createNode({ dir: join(root, 'requester'), peers: provider.addresses })
  await requester.call(ECHO.name, newInput())
  const { tasks } = await requester.tasks({ limit: 1 })
  await requester.stop()
  await provider.stop()
  return tasks[0].id
}

function sealLike(notary, { type, audience, time, expiry, links, body }, changes = {}) {
  return notary.seal(type, {
    audience,
    trace: changes.trace,
    lifetime: expiry && expiry - time,
    links: links && Object.assign({}, links, changes.links),
    body: Object.assign({}, body, changes.body)
  })
}

/** Endless calls, each with the terms that it rests on. */
function* callsLike(pattern, type, [requester, provider]) {
  for (;;) {
    const advert = sealLike(provider, pattern.advert)
    const intent = sealLike(requester, pattern.intent)
    const offer = sealLike(provider, pattern.offer, { links: { advert: advert.cid, intent: intent.cid } })
    for (let ordinal = 0; ordinal < offer.body.tasks && Date.now() < offer.expiry - 10_000; ordinal++) {
      const [trace, now, data] = [newTraceId(), Date.now(), Buffer.from(newInput())]
      const [input, output] = [sealPayload({ type, data }), sealPayload({ type, data })]
      const task = sealLike(requester, pattern.task, {
        trace,
        links: { offer: offer.cid },
        body: { ordinal, input: input.cid, deadline: now + pattern.task.body.deadline - pattern.task.time }
      })
      const receipt = sealLike(provider, pattern.ending, {
        trace,
        links: { offer: offer.cid, task: task.cid },
        body: { input: input.cid, output: output.cid, started: task.time, ended: task.time }
      })
      yield { start: [advert, intent, offer, task], receipt, input, output }
    }
  }
}

/** Adds calls until each log has `entries`. Gives how many it added. */
export async function fill(root, entries) {
  const first = CID.parse(await callOnce(root))
  const folders = await Promise.all(SIDES.map((side) => openFolder(join(root, side), { create: false })))
  const [{ store }] = folders
  const pattern = store.dossier(first)
  const notaries = folders.map(({ signer }) => new Notary(signer, ed25519.verify, pattern.task.overlay))
  const { content } = store.payload(pattern.task.cid, pattern.task.body.input)
  const calls = callsLike(pattern, content.type, notaries)
  let count = 0
  for (; store.head.size < entries; count += CALLS_A_WRITE) {
    const some = Array.from({ length: CALLS_A_WRITE }, () => calls.next().value)
    const writes = folders.flatMap((folder, side) => {
      const peer = notaries[1 - side].did
      return some.flatMap(({ start, receipt, input, output }) => [
        folder.store.commit({ log: { peer, envelopes: start }, blocks: [input] }),
        folder.store.commit({ log: { peer, envelopes: [receipt] }, blocks: [output] })
      ])
    })
    await Promise.all(writes)
  }
  for (const folder of folders) await folder.store.close()
  return count
}
