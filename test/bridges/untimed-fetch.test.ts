import { expect, onTestFinished, test } from 'vitest'
import { untimedFetch } from '../../src/bridges/http/untimed-fetch.js'
import { listen } from '../mcp/fixture.js'
import { gate } from '../support/nodes.js'

test('a request outlasts the silence at which fetch gives up', async () => {
  await fetch('data:,')
  // Node 24 has both, and its fetch reads the first.
  const keys = [1, 2]
    .map((n) => Symbol.for(`undici.globalDispatcher.${n}`))
    .filter((key) => key in globalThis)
  for (const key of keys) {
    const usual = globalThis[key]
    globalThis[key] = new usual.constructor({ headersTimeout: 1 })
    onTestFinished(() => void (globalThis[key] = usual))
  }
  const [asked, answer] = [gate(), gate()]
  const { url } = await listen(() => (asked.open(), answer.opened.then(() => new Response('late'))))
  const patient = untimedFetch(url)
  await asked.opened
  await expect(fetch(url)).rejects.toMatchObject({ cause: { code: 'UND_ERR_HEADERS_TIMEOUT' } })
  answer.open()
  expect(await (await patient).text()).toBe('late')
})
