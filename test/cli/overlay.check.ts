import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, it } from 'vitest'
import { Programs } from '../../src/daemon/programs.js'
import { createNode } from '../../src/node/index.js'
import { SILENT } from '../../src/objects/logger.js'
import { commandsIn, faultsAgainst, file, folder, startDaemon } from './fixture.js'

const NO_SECRETS = `name: no-secrets
rules: [{ id: secret, stage: pre, require: '!input.contains("secret")' }]`

describe('a curated overlay', () => {
  let curator, member, invitation, document

  const call = (input, more) => member.ask('/v1/call', { target: 'echo', input, ...more })
  const listed = async (query) =>
    (await member.ask('/v1/discover', { query, timeout: 1000 })).matches.map(({ name }) => name)
  /** Gives the answer, once it is known to be as the OpenAPI document says. */
  async function described(node, path, body) {
    const { schema } = document.paths[path][body ? 'post' : 'get'].responses[200].content['application/json']
    const answer = await node.ask(path, body)
    expect(faultsAgainst(document, schema, answer), JSON.stringify(answer)).toEqual([])
    return answer
  }

  beforeAll(async () => {
    const [first, second] = [commandsIn(folder()), commandsIn(folder())]
    // As if it had run in an open overlay before, on another port.
    writeFileSync(
      join(first.dir, 'daemon.json'),
      JSON.stringify({ pid: 2 ** 31 - 1, apiPort: 1, peerPort: 20_917 })
    )
    const [, { did }] = await Promise.all([
      first.json(['overlay', 'create', 'clinic', '--curated', '--lease', '2h']),
      second.json(['key', 'show'])
    ])
    invitation = await first.json(['overlay', 'invite', did])
    const wrapped = file('ticket.txt', `${invitation.ticket.replaceAll(/.{72}/g, '$&\r\n')}\r\n`)
    expect(await second.json(['overlay', 'join', `@${wrapped}`])).toMatchObject({
      did,
      status: 'active',
      lease: 7_200_000
    })
    curator = await startDaemon([], first.dir)
    member = await startDaemon(['--witness', curator.did], second.dir)
    document = await curator.ask('/openapi.json')
  })

  it('starts on the port that is in its tickets', async () => {
    expect(curator.addresses).toEqual(invitation.addresses)
    await expect
      .poll(async () => (await described(curator, '/v1/overlay/members')).members)
      .toMatchObject([
        { did: curator.did, curator: true },
        { did: member.did, connected: true }
      ])
    expect(await described(member, '/v1/overlay')).toMatchObject({ name: 'clinic', curated: true })
  })

  it('lists a capability only while a curator approves it', async () => {
    const { cid } = await curator.provide('echo', ['cat'])
    await curator.provide('other', ['cat'])
    await curator.json(['attest', cid, 'approved=true'])
    await expect.poll(listed).toEqual(['echo'])
    expect((await call('a')).output).toBe('a')
    expect((await call('a', { target: 'other', timeout: 500 })).error.code).toBe('NO_PROVIDER')

    await curator.ask('/v1/attestations', { subject: cid, claims: { approved: false } })
    await expect.poll(listed).toEqual([])
    await curator.ask('/v1/attestations', { subject: cid, claims: { approved: true } })
    await expect.poll(listed).toEqual(['echo'])
  })

  it("binds a curator's mandatory policy to tasks that do not name it", async () => {
    const refused = await member.ask('/v1/policies', { source: NO_SECRETS, mandatory: true })
    expect(refused.error.code).toBe('NOT_ALLOWED')
    const { cid } = await curator.json(['policy', 'add', file('p.yaml', NO_SECRETS), '--mandatory'])
    await expect
      .poll(async () => (await member.ask('/v1/policies')).policies)
      .toMatchObject([{ cid, mandatory: true }])
    expect((await call('a secret')).error.code).toBe('POLICY_DENIED')
    expect((await call('a')).receipt.decisions).toEqual([
      { policy: cid, rule: 'secret', stage: 'pre', result: 'pass' }
    ])
    expect((await member.ask('/v1/policies/revoke', { policy: cid })).error.code).toBe('NOT_ALLOWED')
  })

  it('filters providers by their claims, and callers by their role and rate', async () => {
    await curator.json(['provide', 'echo', '--allow', 'role=doctor', '--rate', '1/1h', '--', 'cat'])
    await expect.poll(async () => (await call('a')).error?.code).toBe('NOT_ALLOWED')
    await curator.ask('/v1/attestations', { subject: member.did, claims: { role: 'doctor' } })
    await curator.ask('/v1/attestations', { subject: curator.did, claims: { region: 'eu' } })
    await expect.poll(() => listed({ attested: { region: 'eu' } })).toEqual(['echo'])

    const [elsewhere, distrusted, served] = await Promise.all([
      member.json(['discover', '--attested', 'region=us', '--timeout', '1s']),
      member.json(['discover', '--min-trust', '0.99', '--timeout', '1s']),
      member.json(['call', 'echo', 'a', '--attested', 'region=eu', '--min-trust', '0.5'])
    ])
    expect([elsewhere.matches, distrusted.matches, served.output]).toEqual([[], [], 'a'])
    expect((await call('a', { timeout: 1000 })).error.code).toBe('OVERLOADED')
  })

  it('has its logs witnessed', async () => {
    expect((await member.run(['log', 'witness'])).stdout).toContain(`${curator.did} witnessed`)
    expect((await described(curator, '/v1/log/witness', {})).witnesses).toMatchObject([
      { witness: member.did }
    ])
    expect((await described(member, '/v1/log/verify', {})).verdict).toContain(`${curator.did} witnessed`)
    expect(await curator.json(['log', 'forks'])).toEqual({ forks: [] })
  })

  it('changes its curators, and revokes with the daemon stopped', async () => {
    const both = [curator.did, member.did]
    expect((await member.ask('/v1/overlay/invite', {})).error.code).toBe('NOT_ALLOWED')
    expect(await curator.json(['overlay', 'curators', ...both, '--threshold', '1'])).toEqual({ missing: 0 })
    await expect.poll(async () => (await member.ask('/v1/overlay')).curators).toEqual(both.toSorted())
    await described(member, '/v1/overlay/invite', { expires: 1000 })
    await described(curator, '/v1/overlay/curators', { curators: [curator.did] })

    await curator.ask('/v1/stop', {})
    expect((await curator.run(['overlay', 'revoke', member.did])).stderr).toContain('No member hears of this')
    expect((await curator.run(['overlay', 'members'])).stdout).toContain(`${member.did}  member   revoked`)
  })

  it('needs no --allow beyond loopback', async () => {
    const node = await createNode()
    // The node stays on loopback, and only claims to reach further.
    const exposed = {
      provide: node.provide,
      status: () => ({ ...node.status(), exposed: true, private: true })
    }
    const registration = { name: 'echo', command: ['cat'], cwd: folder() }
    const provided = await new Programs(exposed, folder(), SILENT)
      .provide(registration)
      .finally(() => node.stop())
    expect(provided.warning).toBeUndefined()
  })
})
