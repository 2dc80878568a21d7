// What a member, or its own operator, can ask of the curator of a private overlay.
import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { joinOverlay } from 'pervasive-link'
import { createSeed, readSeed } from '../../dist/identity/key-file.js'
import { ed25519 } from '../../dist/identity/native-ed25519.js'
import { openFolder } from '../../dist/node/folder.js'
import { membershipOf, openPrivateNetwork } from '../../dist/node/open-network.js'
import { OVERLAY_LIMITS } from '../../dist/objects/limits.js'
import { SILENT } from '../../dist/objects/logger.js'
import { Notary } from '../../dist/objects/notary.js'
import { ticketOf } from '../../dist/trust/overlay/folder.js'
import { scratchFolder } from '../support/child.mjs'
import { times } from './dense-json.mjs'
import { repeatedly } from './repeatedly.mjs'

const { curators, helloBytes, keys, longestTicket, rate, tickets } = OVERLAY_LIMITS
const INVITE = '/v1/overlay/invite'

const newDid = () => ed25519.signer(randomBytes(32)).did

export function overlayChecks({ did, addresses }, { get, post, refused }, dir) {
  async function invite(body) {
    const { ticket, error } = await post(INVITE, body)
    assert.equal(error, undefined)
    return ticket
  }

  /** Runs `work` with a function by which a new member asks the curator. `extra` goes along with its proofs. */
  async function withMember(extra, work) {
    const home = scratchFolder()
    const member = ed25519.signer(await createSeed(home)).did
    await joinOverlay(home, await invite({ did: member }))
    const folder = await openFolder(home, { create: false })
    const membership = await membershipOf(folder, ticketOf(folder.store), SILENT, Date.now)
    const proof = membership.roll.proof(member)
    membership.roll.proof = () => [...proof, ...extra]
    const options = { seed: folder.seed, logger: SILENT, now: Date.now, gossip: false, dht: false }
    const { network, stop } = await openPrivateNetwork(membership, options)
    try {
      network.peers.learn(did, addresses)
      await work((method, body) => network.peers.request(did, method, body, {}))
    } finally {
      await stop()
      await folder.store.close()
    }
  }

  const known = newDid()
  const floodOf = (method) => [
    `a flood of ${method}`,
    () =>
      withMember([], async (ask) => {
        const answers = await Promise.allSettled(times(5 * rate.burst, () => ask(method, {})))
        const before = answers.findIndex(({ reason }) => reason?.code === 'OVERLOADED')
        // The member may have sent a few of its own on connecting.
        assert.ok(before > 0.9 * rate.burst, `${before} came before the first refusal`)
      })
  ]

  const checks = {
    async 'a hello past its size'() {
      const junk = (bytes) => times(bytes / 4096, () => new Uint8Array(4093))
      await withMember(junk(helloBytes - 8192), (ask) => ask('net.ping'))
      await withMember(junk(helloBytes), (ask) => assert.rejects(ask('net.ping'), { code: 'UNREACHABLE' }))
    },
    ...Object.fromEntries(['overlay.compare', 'overlay.tell'].map(floodOf)),
    'a ticket that lasts too long': refused('INVALID_ARGUMENT', longestTicket, INVITE, {
      expires: longestTicket + 1
    }),
    'too many curators': refused('INVALID_ARGUMENT', curators, '/v1/overlay/curators', {
      curators: times(curators + 1, newDid)
    }),
    async 'one ticket too many'() {
      await repeatedly(tickets, () => invite({}))
      await refused('OVERLOADED', tickets, INVITE, {})()
    },
    async 'one key too many'() {
      await invite({ did: known })
      // Each invitation looks at the whole roll, so all but the last lease come at once.
      await withMember([], async (ask) => {
        const [{ id }, { members }] = [await get('/v1/overlay'), await get('/v1/overlay/members')]
        const notary = new Notary(ed25519.signer(await readSeed(dir)), ed25519.verify, id)
        const until = Date.now() + OVERLAY_LIMITS.lease
        const lease = () =>
          notary.seal('Attest', { body: { agent: newDid(), claims: { member: true }, until } }).bytes
        await ask('overlay.tell', { envelopes: times(keys - members.length - 1, lease) })
      })
      await invite({ did: newDid() })
      await refused('TOO_LARGE', keys, INVITE, { did: newDid() })()
    }
  }
  return { checks, serves: () => invite({ did: known }) }
}
