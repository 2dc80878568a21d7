import { existsSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { createOverlay, joinOverlay } from '../../src/node/overlay.js'
import { readTicket, writeTicket } from '../../src/trust/overlay/ticket.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { diagnosis, found, HOUR, member, newcomer, run, statusOf, stopped, talks } from './fixture.js'

const refusal = async (dir, ticket) => {
  const { code, message } = await failure(joinOverlay(dir, ticket))
  return `${code} ${message}`
}

describe('a ticket without a DID', () => {
  it('admits one of two redeemers, stays used after a restart, and expires', async () => {
    let ahead = 0
    const now = () => Date.now() + ahead
    let curator = await found({}, { now })
    const { ticket } = await curator.overlay.invite()
    const dirs = [tempFolder(), tempFolder()]
    const outcomes = await Promise.allSettled(dirs.map((dir) => joinOverlay(dir, ticket)))
    expect(outcomes.map(({ value, reason }) => value?.status ?? reason.code).sort()).toEqual([
      'NOT_A_MEMBER',
      'active'
    ])
    const [winner, loser] = outcomes[0].status === 'fulfilled' ? dirs : dirs.toReversed()
    expect(await stopped(loser, (overlay) => codeOf(overlay.info()))).toBe('NOT_FOUND')

    await curator.stop()
    curator = await run(curator.dir, { now })
    expect(await refusal(loser, ticket)).toMatch(/^NOT_A_MEMBER The ticket has been used/)
    expect((await joinOverlay(winner, ticket)).status).toBe('active')
    expect((await run(winner)).peers.connected()).toEqual([curator.did])

    const brief = await curator.overlay.invite({ expires: 30_000 })
    ahead = 31_000
    expect(await refusal(loser, brief.ticket)).toMatch(/^NOT_A_MEMBER The ticket has expired/)
    const guessed = readTicket(ticket)
    guessed.redemption.secret[0] ^= 1
    expect(await refusal(loser, writeTicket(guessed))).toContain('no longer honours')
    expect(await curator.overlay.members()).toHaveLength(2)
  })

  it('is redeemed at the first start, and doctor says why it is not', async () => {
    const dir = tempFolder()
    await createOverlay(dir, 'clinic')
    const { ticket } = await stopped(dir, (overlay) => overlay.invite())
    const late = await stopped(dir, (overlay) => overlay.invite({ expires: 1 }))
    const [first, second] = [tempFolder(), tempFolder()]
    expect(await refusal(first, late.ticket)).toContain('has expired')
    for (const each of [first, second]) expect((await joinOverlay(each, ticket)).status).toBe('unredeemed')

    const early = await run(first)
    expect(await diagnosis(early)).toMatchObject({
      status: 'problem',
      message: expect.stringContaining('unredeemed')
    })
    const curator = await run(dir)
    await expect.poll(() => early.peers.connected()).toEqual([curator.did])
    expect((await diagnosis(early)).status).toBe('ok')
    expect((await diagnosis(await run(second))).message).toContain('used by another node')
  })

  it('stays with its redeemer when the issuer dies before it has made the lease', async () => {
    let curator = await found()
    const { ticket } = await curator.overlay.invite()
    const { store } = curator
    const commit = store.commit.bind(store)
    store.commit = async (change) => {
      await commit(change)
      if (!change.records[0].name.includes('/stub/')) return
      await store.close()
      throw new Error('The process has gone')
    }
    const joiner = await newcomer()
    expect((await joinOverlay(joiner.dir, ticket)).status).toBe('unredeemed')
    await curator.stop()

    curator = await run(curator.dir)
    expect(await statusOf(curator, joiner)).toBeUndefined()
    expect(await refusal(tempFolder(), ticket)).toContain('has been used')
    await talks(await run(joiner.dir), curator)
  })
})

describe('a ticket for a DID', () => {
  it('works while the curator is away, through another member, and for nobody else', async () => {
    const curator = await found({ curated: true })
    const present = await member(curator)
    await expect.poll(() => curator.network.contacts()).toHaveLength(1)
    await curator.stop()
    const joiner = await newcomer()
    const { ticket } = await stopped(curator.dir, (overlay) => overlay.invite({ did: joiner.did }))

    expect(await refusal(tempFolder(), ticket)).toMatch(/^NOT_A_MEMBER The ticket is for another DID/)
    const wrapped = `\n  ${ticket.replace(/.{60}/g, '$&\r\n ')}\t\n`
    expect(await joinOverlay(joiner.dir, wrapped)).toMatchObject({ name: 'clinic', status: 'active' })
    const node = await run(joiner.dir)
    expect(node.peers.connected()).toEqual([present.did])
    expect(node.authority.curated).toBe(true)
    expect((await node.overlay.members()).map(({ did, curator: seated }) => [did, seated])).toEqual([
      [curator.did, true],
      ...[present.did, node.did].sort().map((did) => [did, false])
    ])
    for (const action of [node.overlay.invite(), node.overlay.revoke(present.did)])
      expect(await codeOf(action)).toBe('NOT_ALLOWED')
  })
})

describe('setting a folder up', () => {
  it('refuses bad arguments and tickets, and leaves no folder behind', async () => {
    const curator = await found()
    const { ticket } = await curator.overlay.invite()
    const dir = join(tempFolder(), 'new')
    const mistyped = ticket.slice(0, 50) + (ticket[50] === 'a' ? 'b' : 'a') + ticket.slice(51)
    const otherKey = writeTicket({ ...readTicket(ticket), key: new Uint8Array(32) })
    for (const bad of ['', 'hello', 7, ticket.slice(0, -8), mistyped, otherKey, ticket.repeat(3000)])
      expect(await codeOf(joinOverlay(dir, bad))).toBe('INVALID_ARGUMENT')
    await expect(joinOverlay(dir, ticket.replace('1', '2'))).rejects.toThrow('Upgrade')
    for (const options of [
      { lease: 10 },
      { curators: ['x'] },
      { curated: 1 },
      { threshold: 2 },
      { leese: HOUR }
    ])
      expect(await codeOf(createOverlay(dir, 'clinic', options))).toBe('INVALID_ARGUMENT')
    expect(await codeOf(createOverlay(dir, 'two\nlines'))).toBe('INVALID_ARGUMENT')
    expect(existsSync(dir)).toBe(false)
    for (const options of [{ did: 'x' }, { expires: 0 }, { did: curator.did, expires: HOUR }])
      expect(await codeOf(curator.overlay.invite(options))).toBe('INVALID_ARGUMENT')

    expect(await codeOf(createOverlay(curator.dir, 'other'))).toBe('STORE_LOCKED')
    await createOverlay(dir, 'clinic')
    expect(await codeOf(createOverlay(dir, 'clinic'))).toBe('CONFLICT')
    expect(await codeOf(joinOverlay(dir, ticket))).toBe('CONFLICT')
  })

  it('takes another port when its own is in use', async () => {
    const curator = await found()
    const [address] = curator.peers.addresses
    await curator.stop()
    const squatter = createServer()
    await new Promise((resolve) => squatter.listen(Number(address.split('/')[4]), '127.0.0.1', resolve))
    onTestFinished(() => squatter.close())
    const { addresses } = (await run(curator.dir)).peers
    expect(addresses).toHaveLength(1)
    expect(addresses).not.toContain(address)
  })
})
