import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { BROWSER_ROUTES } from '../../src/daemon/browser-routes.js'
import { ROUTES } from '../../src/daemon/routes/index.js'
import { SignIns } from '../../src/daemon/sign-ins.js'
import { OPERATIONS_LIMITS } from '../../src/objects/limits.js'
import { SILENT } from '../../src/objects/logger.js'
import { file } from '../cli/fixture.js'
import { watchedDaemon } from './fixture.js'

let daemon

beforeAll(async () => {
  daemon = await watchedDaemon()
  await daemon.provide('echo', ['cat'])
})
afterAll(() => daemon.stop())

const statusOf = async (path, options) => (await daemon.send(path, options)).status

describe('the pages', () => {
  test('need no token, and come under a strict policy', async () => {
    const page = await daemon.send('/', { bearer: '' })
    expect(page.status, page.text).toBe(200)
    expect(page.headers).toMatchObject({
      'content-type': 'text/html; charset=utf-8',
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-store'
    })
    const policy = page.headers['content-security-policy']
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'$/)
    expect(policy).not.toMatch(/unsafe|\*|http/)
    const script = await daemon.send(/\/assets\/[\w.-]+\.js/.exec(page.text)[0], { bearer: '' })
    expect(script.headers).toMatchObject({
      'content-type': 'text/javascript; charset=utf-8',
      'content-security-policy': policy,
      'cache-control': expect.stringContaining('immutable')
    })
  })

  test.for(['none.js', '..%2Findex.html', '..%2F..%2Fcli%2Fmain.js', '..%5Cindex.html', 'a%00.js'])(
    'have no asset %s',
    async (name) => expect(await statusOf(`/assets/${name}`)).toBe(404)
  )

  test.for([{ Host: 'example.com' }, { Origin: 'http://127.0.0.1:1' }, { Origin: 'null' }])(
    'and the sign-in refuse %j',
    async (headers) => {
      const [code, bearer] = [await daemon.code(), await daemon.signIn()]
      for (const path of ['/', '/assets/a.js', '/readyz', '/v1/status', '/nothing'])
        expect(await statusOf(path, { headers, bearer }), path).toBe(403)
      expect(await statusOf('/v1/sign-in', { headers, body: { code } })).toBe(403)
      expect(await daemon.signIn(code)).toBeTypeOf('string')
    }
  )

  test("are the only pages: a peer's bytes cannot run", async () => {
    const html = '<script>alert(1)</script>'
    await daemon.provide('page', ['cat'], { output: 'text/html' })
    const { cid } = await daemon.ask('/v1/files?type=image/svg%2Bxml', html)
    for (const answer of [
      await daemon.send('/v1/call/page', { body: html }),
      await daemon.send(`/v1/files/${cid}/data`)
    ]) {
      expect(answer).toMatchObject({
        text: html,
        headers: {
          'content-security-policy': "default-src 'none'; frame-ancestors 'none'; sandbox",
          'content-disposition': 'attachment',
          'x-content-type-options': 'nosniff'
        }
      })
    }
  })
})

describe('a link', () => {
  test('signs in once, sets no cookie, and is no token itself', async () => {
    const code = await daemon.code()
    expect(await statusOf('/v1/status', { bearer: code })).toBe(401)
    const redeem = () => daemon.send('/v1/sign-in', { body: { code }, bearer: '' })
    const [first, second] = (await Promise.all([redeem(), redeem()])).sort((a, b) => a.status - b.status)
    expect([first.status, first.headers['set-cookie'], second.status]).toEqual([200, undefined, 401])
    expect(second.text).toContain('pervasive open')
    expect(await daemon.signIn(JSON.parse(first.text).token)).toBeUndefined()
    expect(await daemon.signIn(daemon.token)).toBeUndefined()
  })

  test('and a sign-in expire, and only so many are kept', () => {
    let now = 0
    const signIns = new SignIns(SILENT, () => now)
    const code = () => signIns.link('').url.split('=')[1]
    const [early, late] = [code(), code()]
    now = OPERATIONS_LIMITS.linkLifetime - 1
    const { token } = signIns.redeem(early)
    now += 1
    expect(() => signIns.redeem(late)).toThrow('expired')
    now += OPERATIONS_LIMITS.signInLifetime - 2
    expect(signIns.find(token)).toBeDefined()
    now += 1
    expect(signIns.find(token)).toBeUndefined()

    const tokens = Array.from({ length: OPERATIONS_LIMITS.signIns + 2 }, () => signIns.redeem(code()).token)
    expect(tokens.filter((each) => signIns.find(each))).toEqual(tokens.slice(2))
  })

  test('is printed by open, which starts a browser only from a terminal', async () => {
    const seen = file('seen', '')
    const BROWSER = file('a browser; $(x)', `#!/bin/sh\necho "$#" "$1" >> '${seen}'\n`, { mode: 0o755 })
    const [piped, atTerminal, missing, json] = await Promise.all([
      daemon.run(['open'], { env: { BROWSER } }),
      daemon.run(['open'], { env: { BROWSER }, terminal: true }),
      daemon.run(['open'], { env: { BROWSER: `${BROWSER}.missing` }, terminal: true }),
      daemon.json(['open'], { env: { BROWSER }, terminal: true })
    ])
    await expect.poll(() => readFileSync(seen, 'utf8')).toBe(`1 ${atTerminal.stdout}`)
    for (const { status, stderr } of [piped, missing])
      expect([status, stderr]).toEqual([0, expect.stringContaining('Open this link')])
    for (const url of [piped.stdout.trim(), json.url])
      expect(await daemon.signIn(url.replace(`${daemon.api}/#code=`, ''))).toBeTypeOf('string')
  })
})

describe('a signed-in browser', () => {
  test('is refused every route that is not listed for it, and the gateway', async () => {
    const bearer = await daemon.signIn()
    for (const { id, method, path, public: isPublic } of ROUTES) {
      if (isPublic) continue
      // The unknown parameter ends a request that gets through, before it does anything.
      const status = await statusOf(`${path.replaceAll(/[{}]/g, '')}?unknown=1`, { method, bearer })
      expect([id, status]).toEqual([id, BROWSER_ROUTES.has(id) ? 400 : 403])
    }
    for (const path of ['/mcp', '/a2a']) expect(await statusOf(path, { body: {}, bearer })).toBe(401)
  })

  test('can post nothing but searches, checks, calls and decisions', () => {
    const listed = ROUTES.filter(({ id }) => BROWSER_ROUTES.has(id))
    expect(listed).toHaveLength(BROWSER_ROUTES.size)
    // prettier-ignore
    expect(listed.filter(({ method }) => method !== 'GET').map(({ id }) => id).sort()).toEqual([
      'approveStep', 'browse', 'call', 'callStream', 'cancelRun', 'cancelTask', 'discover', 'gatherOffers',
      'rejectStep', 'replyToTask', 'signOut', 'verifyLog', 'watchCatalog'
    ])
  })

  test('calls and approves, and loses its streams when it signs out', async () => {
    const bearer = await daemon.signIn()
    const { response, next } = await daemon.lines('/v1/log/follow?type=TaskDone', { bearer })
    const { output, receipt } = await daemon.ask('/v1/call', { target: 'echo', input: 'a' }, { bearer })
    expect([output, (await next()).cid]).toEqual(['a', receipt.cid])
    const { run } = await daemon.ask('/v1/runs', { source: 'goal: Ask\nplan:\n  - approve: Go on\n' })
    await expect.poll(async () => (await daemon.ask(`/v1/runs/${run}`)).status).toBe('waiting')
    expect(await statusOf(`/v1/runs/${run}/approve`, { body: {}, bearer })).toBe(200)

    const cut = once(response, 'error')
    expect(await daemon.ask('/v1/sign-out', {}, { bearer })).toEqual({ signedOut: true })
    await cut
    expect(await statusOf('/v1/status', { bearer })).toBe(401)
  })
})
