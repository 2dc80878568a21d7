import { onTestFinished } from 'vitest'
import { openFolder } from '../../src/node/folder.js'
import { encodeBlock } from '../../src/objects/block.js'
import { SILENT } from '../../src/objects/logger.js'
import { Trust } from '../../src/trust/trust.js'
import { notaryOf } from '../discovery/fixture.js'
import { unjoinedNetwork } from '../network/fixture.js'

export const HOUR = 3_600_000
export const CONTRACT = encodeBlock({ name: 'a contract' }).cid

/** A key with no node, whose statements are signed by hand. */
export function signer(notary = notaryOf()) {
  return {
    did: notary.did,
    notary,
    attest: (agent, claims, { time, ...body } = {}) =>
      notary.seal('Attest', { time, body: { agent: agent?.did, claims, until: Date.now() + HOUR, ...body } }),
    withdraw: ({ cid, body }) =>
      notary.seal('Revocation', { links: { attestation: cid }, body: { until: body.until } }),
    revoke: ({ did }) => notary.seal('Revocation', { body: { key: did } }),
    handOver(heir) {
      const body = { predecessor: notary.did, successor: heir.did }
      const proposal = notary.seal('Succession', { body })
      return [proposal, heir.notary.seal('Succession', { links: { proposal: proposal.cid }, body })]
    }
  }
}

export const signers = (count) => Array.from({ length: count }, () => signer())

/** Trust on a real store and loopback network, with no other part of a node. `hear` is a peer's delivery. */
export async function startTrust({ dir, via, now = Date.now, ...options } = {}) {
  const { seed, store } = await openFolder(dir, { create: true, now })
  const network = await unjoinedNetwork({ seed, peers: via?.addresses ?? [], dht: false })
  const notary = notaryOf({ seed, now })
  const { peers, gossip } = network
  const trust = new Trust({ notary, store, peers, gossip, logger: SILENT, ...options })
  await trust.start()
  network.join()
  let stopping
  const stop = () => (stopping ??= trust.stop().then(() => Promise.all([network.stop(), store.close()])))
  onTestFinished(stop)
  return {
    ...trust.api,
    did: notary.did,
    beliefs: trust.beliefs,
    statements: trust.statements,
    addresses: peers.addresses,
    notary,
    peers,
    store,
    stop,
    hear: (statements, source = 'a peer') =>
      [statements].flat(2).map(({ bytes }) => trust.statements.take(bytes, source)),
    claimsOf: async ({ did }) => (await trust.api.trust.explain(did)).claims
  }
}

export function permutations(items) {
  if (items.length < 2) return [items]
  return items.flatMap((item, index) =>
    permutations(items.toSpliced(index, 1)).map((rest) => [item, ...rest])
  )
}
