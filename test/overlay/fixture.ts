import { expect, onTestFinished } from 'vitest'
import { createSeed } from '../../src/identity/key-file.js'
import { ed25519 } from '../../src/identity/native-ed25519.js'
import { openFolder } from '../../src/node/folder.js'
import { openNetwork } from '../../src/node/open-network.js'
import { createOverlay, joinOverlay, openOverlay } from '../../src/node/overlay.js'
import { SILENT } from '../../src/objects/logger.js'
import { Notary } from '../../src/objects/notary.js'
import { NEVER } from '../network/fixture.js'
import { tempFolder } from '../support/folders.js'

export const HOUR = 3_600_000

/** A folder with a key, and no overlay. */
export async function newcomer() {
  const dir = tempFolder()
  const signer = ed25519.signer(await createSeed(dir))
  return { dir, signer, did: signer.did }
}

/** A node's store and network, without the layers above. It answers `echo`. */
export async function run(dir, { now = Date.now, ...options } = {}, beforeJoining = () => {}) {
  const folder = await openFolder(dir, { create: true, now })
  const paths = { gossip: false, dht: false }
  const opened = await openNetwork(folder, options, { paths, logger: SILENT, now }).catch(async (error) => {
    await folder.store.close()
    throw error
  })
  const { network, notary, authority, overlayApi: overlay } = opened
  const { peers } = network
  const stop = () => opened.stop().then(() => folder.store.close())
  onTestFinished(stop)
  peers.handle('echo', (body) => body)
  beforeJoining({ peers, authority })
  network.join()
  await peers.joined()
  const ask = (other, method, body) => {
    peers.learn(other.did, other.peers.addresses)
    return peers.request(other.did, method, body, { signal: NEVER })
  }
  return { dir, did: notary.did, ...folder, network, peers, notary, authority, overlay, ask, stop }
}

export async function found(options = {}, runOptions = {}) {
  const dir = tempFolder()
  await createOverlay(dir, 'clinic', options)
  return run(dir, runOptions)
}

/** A folder that has joined with a ticket for its DID. */
export async function invited(curator, joiner = undefined) {
  const who = joiner ?? (await newcomer())
  const { ticket } = await curator.overlay.invite({ did: who.did })
  await joinOverlay(who.dir, ticket)
  return { ...who, ticket }
}

export const member = async (curator, options) => run((await invited(curator)).dir, options)

export async function stopped(dir, work) {
  const overlay = await openOverlay(dir)
  return work(overlay).finally(() => overlay.close())
}

export const statusOf = async (node, { did }) =>
  (await node.overlay.members()).find((each) => each.did === did)?.status

export const diagnosis = async (node) =>
  (await (node.network ?? node).doctor()).find(({ check }) => check === 'membership')

export const talks = (one, other) => expect.poll(() => one.ask(other, 'net.ping')).toHaveProperty('time')

export function succession(old, next, overlay) {
  const body = { predecessor: old.did, successor: next.did }
  const proposal = new Notary(old, ed25519.verify, overlay).seal('Succession', { body })
  const links = { proposal: proposal.cid }
  return [proposal, new Notary(next, ed25519.verify, overlay).seal('Succession', { body, links })]
}
