import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, it } from 'vitest'
import { verifyEvidence } from '../../src/evidence/index.js'
import { commandsIn, faultsAgainst, file, folder, jsonLines, startDaemon, utf16 } from './fixture.js'

const STRANGER = 'did:key:z6Mkmez2CkCCEUwrHB9ysYjPXDqk8727MMh5eLTbmzkzzPNv'
const RULES = `name: house
rules:
  - { id: small, stage: pre, require: 'input.count < 3 && offer.price <= 2' }
  - { id: eu, stage: pre, require: 'provider.claims.region == "eu" && now.getDayOfWeek() != 0' }
  - id: clean
    stage: post
    require: '!output.contains("né")'
    reason: "Not\\u202e that."
`
const without = (word) => ({
  name: 'words',
  rules: [{ id: word, stage: 'post', require: `!output.contains('${word}')` }]
})

let daemon
beforeAll(async () => {
  daemon = await startDaemon()
})

describe('a policy file', () => {
  const alone = commandsIn(join(folder(), 'none'))

  it('is tried with no daemon, in any encoding that it marks', async () => {
    const path = file('house.yaml', utf16(RULES.replace('"eu"', '"e\u0301u"').replaceAll('\n', '\r\n')))
    const sample = file(
      'sample.json',
      '{"now": "2027-02-01T09:00Z", "provider": {"claims": {"region": "us"}}}'
    )
    const test = (...flags) => alone.run(['policy', 'test', path, '--sample', sample, ...flags])
    const [passed, denied] = await Promise.all([
      test('--input', '{"count": 2}', '--provider', 'region=e\u0301u', '--price', '2', '--json'),
      test('--input', `@${file('in.json', '{"count": 2}')}`, '--price', '3', '--output', '[1] né')
    ])
    expect(passed.status).toBe(0)
    expect(JSON.parse(passed.stdout).rules.map(({ result }) => result)).toEqual(['pass', 'pass', 'skipped'])
    expect(passed.stderr).toBe('')
    expect(denied.status).toBe(1)
    expect(denied.stdout).toMatch(
      /^deny +pre +small.*\ndeny +pre +eu.*\ndeny +post +clean +Not\\u202e that.\nDenied.\n$/
    )
  })

  it('has its mistakes reported with their line', async () => {
    const path = file('house.yaml', RULES.replace('offer.price', 'offer.prise'))
    expect(await alone.error(['policy', 'add', path])).toMatchObject({
      status: 1,
      message: expect.stringMatching(/house\.yaml:3:\d+: .*Did you mean "price"/)
    })
  })
})

describe("a program's policy", () => {
  const words = async () => (await daemon.ask('/v1/status')).capabilities[0].policy_requirements
  const add = async (word, more) => (await daemon.ask('/v1/policies', { source: without(word), ...more })).cid

  it('is followed to its successors, across a restart, whatever becomes of its label', async () => {
    const { cid } = await daemon.json([
      'policy',
      'add',
      file('p.json', JSON.stringify(without('one'))),
      '--as',
      'a'
    ])
    const provided = await daemon.json(['provide', 'echo', '--policy', 'cid:a', '--', 'cat'])
    expect(provided.policy_requirements).toEqual([cid])
    const second = await add('two', { label: 'a' })
    await expect.poll(words).toEqual([second])
    const third = await add('three', { label: 'b', supersedes: 'a' })
    await add('unrelated', { label: 'a' })
    await expect.poll(words).toEqual([third])

    await daemon.ask('/v1/stop', {})
    daemon = await startDaemon([], daemon.dir)
    expect(await words()).toEqual([third])
    expect((await daemon.ask('/v1/call', { target: 'echo', input: 'one two' })).output).toBe('one two')
    const denied = await daemon.run(['call', 'echo', 'three'])
    expect(denied).toMatchObject({ status: 1, stdout: '' })
    expect(denied.stderr).toMatch(new RegExp(`^Error POLICY_DENIED.*\\n  deny +post +three +${third}`, 's'))
    expect((await daemon.run(['policy', 'list'])).stdout).toContain(`superseded by ${third}`)
    expect((await daemon.run(['policy', 'test', 'b', '--output', 'three'])).stdout).toMatch(/^deny.*\nDenied/)
  })

  it('does not keep it from being withdrawn by its new CID', async () => {
    const fourth = await add('four', { label: 'b' })
    await expect.poll(words).toEqual([fourth])
    await daemon.ask('/v1/withdraw', { capability: (await daemon.ask('/v1/status')).capabilities[0].cid })
    expect(await daemon.ask('/v1/status')).toMatchObject({ capabilities: [], programs: [] })
  })

  it('denies once it is revoked', async () => {
    await daemon.provide('echo', ['cat'], { policies: ['b'] })
    expect(await daemon.json(['policy', 'revoke', 'b'])).toEqual({ revoked: 'b' })
    const { error } = await daemon.ask('/v1/call', { target: 'echo', input: 'a' })
    expect(error.code).toBe('POLICY_DENIED')
    await daemon.provide('echo', ['cat'])
  })
})

describe('trust', () => {
  it('shows what was attested, until it is revoked', async () => {
    const signed = await daemon.json(['attest', STRANGER, 'region=eu', 'note=\x1b[2J', '--expires', '2h'])
    expect(Date.parse(signed.expires) - Date.parse(signed.issued)).toBeCloseTo(7_200_000, -4)
    expect(await daemon.json(['trust', 'add', STRANGER])).toEqual({ added: STRANGER })
    const [shown, mistaken] = await Promise.all([
      daemon.run(['trust', STRANGER]),
      daemon.error(['attest', 'revoke', STRANGER])
    ])
    expect(shown.stdout).toMatch(/scores 0\.675\n.*\+0\.150 +trusted.*key +current.*note="\\u001b\[2J"/s)
    expect(mistaken.status).toBe(2)

    await daemon.json(['attest', 'revoke', signed.cid])
    expect((await daemon.ask(`/v1/trust/${STRANGER}`)).claims).toEqual({})
    await daemon.json(['key', 'revoke', STRANGER])
    expect((await daemon.run(['trust', 'list'])).stdout).toBe(`${STRANGER}  added  retired\n`)
  })
})

describe('the records', () => {
  it("show the requester's own denial, in a trace and in an export", async () => {
    const source = { name: 'short', rules: [{ id: 'brief', stage: 'pre', require: 'size(input) < 3' }] }
    await daemon.ask('/v1/policies', { source })
    const { error } = await daemon.ask('/v1/call', { target: 'echo', input: 'long', policies: ['short'] })
    expect(error.code).toBe('POLICY_DENIED')
    const [denial] = jsonLines((await daemon.run(['log', 'list', '--type', 'Denial', '--json'])).stdout)
    const schema = { $ref: '#/components/schemas/Trace' }
    expect(
      faultsAgainst(await daemon.ask('/openapi.json'), schema, await daemon.ask(`/v1/traces/${denial.trace}`))
    ).toEqual([])

    const path = join(folder(), 'denials.car')
    const [trace] = await Promise.all([
      daemon.run(['trace', denial.trace]),
      daemon.json(['log', 'export', '--type', 'Denial', '-o', path])
    ])
    expect(trace.stdout).toMatch(/Denial: the requester kept its input back\n.*deny +pre +brief/s)
    expect((await verifyEvidence(readFileSync(path))).denials).toMatchObject([{ cid: denial.cid }])
    expect((await daemon.error(['verify', path, '--party', STRANGER])).code).toBe('WRONG_PARTY')
  })

  it('are backed up, and then erased, exported and given a new key with the daemon stopped', async () => {
    const call = async (input) => (await daemon.ask('/v1/call', { target: 'echo', input })).receipt
    const [gone] = [await call('to be erased'), await call('to be kept')]
    const backup = join(folder(), 'node.car')
    const [running] = await Promise.all([
      daemon.error(['key', 'rotate']),
      daemon.json(['backup', '-o', backup, '--passphrase-file', file('p', 'a long enough phrase')])
    ])
    expect(running.message).toContain('Stop it first')
    expect(statSync(backup).mode & 0o777).toBe(0o600)

    const copy = commandsIn(join(folder(), 'copy'))
    const restored = await copy.json([
      'restore',
      backup,
      '--passphrase-file',
      file('p', utf16('a long enough phrase\r\n'))
    ])
    expect(restored.did).toBe(daemon.did)
    expect(await copy.json(['erase', gone.trace])).toMatchObject({ tasks: 1, kept: [] })
    const rows = join(folder(), 'rows.CSV')
    expect((await copy.run(['log', 'export', '--payloads', '-o', rows])).stderr).toContain('holds the inputs')
    expect(readFileSync(rows, 'utf8')).toMatch(/^\uFEFF"index","time".*to be kept/s)
    expect(readFileSync(rows, 'utf8')).not.toContain('to be erased')

    const { predecessor, successor } = await copy.json(['key', 'rotate'])
    expect([predecessor, await copy.json(['key', 'show'])]).toEqual([daemon.did, { did: successor }])
  })

  it('lose a stored file that is erased by its label', async () => {
    const { cid } = await daemon.ask('/v1/files?label=scan', { any: 'data' })
    expect(await daemon.json(['erase', 'cid:scan'])).toMatchObject({ files: 1 })
    expect((await daemon.ask(`/v1/files/${cid}`)).error.code).toBe('NOT_FOUND')
  })
})
