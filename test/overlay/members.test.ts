import { cpSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { rotateKey } from '../../src/node/rotation.js'
import { readTicket } from '../../src/trust/overlay/ticket.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import {
  diagnosis,
  found,
  HOUR,
  invited,
  member,
  newcomer,
  run,
  statusOf,
  stopped,
  succession,
  talks
} from './fixture.js'

const tell = (from, to, ...envelopes) =>
  from.ask(to, 'overlay.tell', { envelopes: envelopes.map((each) => each.bytes ?? each) })

const lease = ({ notary }, { did: agent }, { length = HOUR, time = Date.now(), member: claim = true } = {}) =>
  notary.seal('Attest', { time, body: { agent, claims: { member: claim }, until: time + length } })

function copyOf({ dir }) {
  const copy = tempFolder()
  cpSync(dir, copy, { recursive: true })
  return copy
}

describe('a revocation', () => {
  it('reaches a member that was away before anything else, and no lease undoes it', async () => {
    const curator = await found()
    const leaver = await invited(curator)
    const honest = await member(curator)
    const away = await member(curator)
    expect(await statusOf(away, leaver)).toBe('active')
    await away.stop()
    const fresh = lease(curator, leaver, { length: 24 * HOUR })
    expect(await curator.overlay.revoke(leaver.did)).toEqual({ known: true })
    expect(await codeOf(curator.overlay.invite({ did: leaver.did }))).toBe('CONFLICT')
    await expect.poll(() => statusOf(honest, leaver)).toBe('revoked')
    await curator.stop()

    const seen = []
    const back = await run(away.dir, { peers: honest.peers.addresses }, (node) =>
      node.peers.on('connected', () => seen.push(node.authority.isMember(leaver.did)))
    )
    expect(seen).toEqual([false])
    await tell(honest, back, ...readTicket(leaver.ticket).proof, fresh)
    await back.stop()
    await honest.stop()
    expect((await failure((await run(leaver.dir)).ask(await run(away.dir), 'echo'))).message).toContain(
      'revoked'
    )
  })

  it("is a curator's alone, as is a lease", async () => {
    const curator = await found({ lease: HOUR })
    const [forger, victim, friend] = [await member(curator), await member(curator), await newcomer()]
    const body = { number: 1, curators: [forger.did], threshold: 1 }
    await tell(
      forger,
      victim,
      new Uint8Array(8),
      forger.notary.seal('Expulsion', { body: { agent: victim.did } }),
      forger.notary.seal('Amendment', { body }),
      lease(forger, friend),
      lease({ notary: curator.notary.in('main') }, friend),
      lease(curator, friend, { length: 2 * HOUR }),
      lease(curator, friend, { time: Date.now() + HOUR }),
      lease(curator, friend, { member: false })
    )
    expect(await victim.overlay.info()).toMatchObject({ status: 'active', curators: [curator.did] })
    expect(await statusOf(victim, friend)).toBeUndefined()
    await tell(forger, victim, lease(curator, friend))
    expect(await statusOf(victim, friend)).toBe('active')
  })
})

describe('a lease', () => {
  it('renews itself, lasts without the curator, bounds how long a member is fooled, and comes back', async () => {
    let ahead = 0
    const now = () => Date.now() + ahead
    let curator = await found({ lease: HOUR }, { now })
    const [cutOff, leaver] = [await member(curator, { now }), await member(curator, { now })]
    await talks(leaver, cutOff)
    const until = async () => (await cutOff.overlay.members()).find(({ did }) => did === leaver.did).expires
    const first = await until()
    ahead = HOUR / 2
    await expect.poll(until).not.toBe(first)
    await expect.poll(async () => (await diagnosis(leaver)).status).toBe('ok')
    await curator.stop()

    ahead = 1.4 * HOUR
    await talks(leaver, cutOff)
    expect(await diagnosis(cutOff)).toMatchObject({
      status: 'warning',
      message: expect.stringContaining('renewed')
    })
    let changes = 0
    cutOff.authority.onChange(() => changes++)
    ahead = 1.6 * HOUR
    await expect.poll(() => cutOff.peers.connected()).toEqual([])
    await expect.poll(() => changes).toBe(1)
    expect(await diagnosis(cutOff)).toMatchObject({
      status: 'problem',
      message: expect.stringContaining('lapsed')
    })

    await stopped(curator.dir, (overlay) => overlay.revoke(leaver.did))
    curator = await run(curator.dir, { now })
    await talks(cutOff, curator)
    expect([await statusOf(cutOff, cutOff), await statusOf(cutOff, leaver)]).toEqual(['active', 'revoked'])
  })
})

describe('curators', () => {
  it('invite and revoke alone, change by their threshold, and outlive a lost key', async () => {
    const others = [await newcomer(), await newcomer()]
    const lost = await found({ curators: others.map(({ did }) => did) })
    const [one, two] = [
      await run((await invited(lost, others[0])).dir),
      await run((await invited(lost, others[1])).dir)
    ]
    const [stays, leaves, friend] = [await member(lost), await invited(one), await newcomer()]
    await lost.overlay.revoke(leaves.did)
    await talks(one, two)
    await expect.poll(() => statusOf(one, leaves)).toBe('revoked')
    expect(await codeOf(one.overlay.revoke(lost.did))).toBe('CONFLICT')
    expect(await codeOf(one.overlay.amend({ curators: [friend.did] }))).toBe('NOT_FOUND')

    const change = { curators: [one.did, two.did, stays.did].sort(), threshold: 2 }
    for (let repeat = 0; repeat < 2; repeat++) expect(await one.overlay.amend(change)).toEqual({ missing: 1 })
    await expect
      .poll(async () => (await two.overlay.info()).proposals)
      .toEqual([{ ...change, votes: [one.did] }])
    expect(two.authority.isCurator(lost.did)).toBe(true)
    await two.stop()
    const again = await run(two.dir)
    expect(await again.overlay.amend(change)).toEqual({ missing: 0 })
    await expect.poll(() => stays.overlay.info()).toMatchObject({ ...change, proposals: [] })

    const expulsion = lost.notary.seal('Expulsion', { body: { agent: stays.did } })
    const comeback = lost.notary.seal('Amendment', {
      body: { number: 2, curators: [lost.did], threshold: 1 }
    })
    await tell(lost, stays, lease(lost, friend), expulsion, comeback)
    expect(await statusOf(stays, friend)).toBeUndefined()
    expect((await stays.overlay.info()).proposals).toEqual([])

    await stays.overlay.revoke(lost.did)
    const late = await member(stays)
    await expect
      .poll(() => Promise.all([leaves, lost].map((each) => statusOf(late, each))))
      .toEqual(['revoked', 'revoked'])
    expect(await late.overlay.info()).toMatchObject(change)
  })
})

describe('a succession', () => {
  it('carries a membership and a seat over, puts the old key out, and is no way back for the revoked', async () => {
    const founder = await found()
    const [witness, before, leaver] = [await member(founder), await invited(founder), await invited(founder)]
    await founder.overlay.revoke(leaver.did)
    await expect.poll(() => statusOf(witness, leaver)).toBe('revoked')
    await founder.stop()
    const stolen = copyOf(before)

    for (const { dir } of [before, leaver, founder]) await rotateKey(dir)
    const after = await run(before.dir)
    await talks(after, witness)
    expect((await failure((await run(stolen)).ask(witness, 'echo'))).message).toContain('new key')
    expect((await failure((await run(leaver.dir)).ask(witness, 'echo'))).message).toContain('revoked')
    const thief = await newcomer()
    await tell(after, witness, ...succession(before.signer, thief.signer, witness.notary.overlay))
    expect(await statusOf(witness, thief)).toBeUndefined()

    const curator = await run(founder.dir)
    await talks(curator, witness)
    expect([founder, curator].map(({ did }) => witness.authority.isCurator(did))).toEqual([false, true])
    await tell(after, witness, lease(founder, thief))
    expect(await statusOf(witness, thief)).toBeUndefined()
    expect((await failure(curator.overlay.revoke(before.did))).message).toContain(after.did)

    const late = await member(curator)
    await talks(late, after)
    expect(await statusOf(late, leaver)).toBe('revoked')
  })
})
