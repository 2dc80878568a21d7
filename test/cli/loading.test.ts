import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandsIn, file, folder, startDaemon } from './fixture.js'

// Start-up time and idle memory follow from what is loaded, and that can be tested without a clock.

/** Has a process list every script that V8 compiled, whether by `import` or by `require`, as it ends. */
function watched() {
  const list = join(folder(), 'scripts.json')
  const watcher = file(
    'watcher.cjs',
    `process.on('exit', () => {
      const [session, urls] = [new (require('node:inspector').Session)(), []]
      session.connect()
      session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url))
      session.post('Debugger.enable')
      session.disconnect()
      require('node:fs').writeFileSync(${JSON.stringify(list)}, JSON.stringify(urls))
    })`
  )
  const scripts = () => JSON.parse(readFileSync(list, 'utf8'))
  const matching = (pattern) => [...new Set(scripts().flatMap((url) => pattern.exec(url)?.[1] ?? []))].sort()
  return {
    options: { env: { NODE_OPTIONS: `--require ${JSON.stringify(watcher)}` } },
    packages: () => matching(/.*node_modules\/((@[^/]+\/)?[^/]+)/),
    own: () => matching(/^(?!.*node_modules).*\/dist\/(.*)\.js$/)
  }
}

const HEAVY_PACKAGE =
  /^(@a2a-js|@modelcontextprotocol|@bufbuild|ajv|re2js|yaml|quicktype|jose|zod|prom-client|memory-level|yauzl|csv-|mime)/
/** The build bundles these into dist/network. As packages they are hundreds of files. */
const BUNDLED_PACKAGE = /^(libp2p|@libp2p|@chainsafe|@multiformats|ws$)/

test('a light command loads no part of a node, and no library but the parser of its flags', async () => {
  const { options, packages, own } = watched()
  expect(await commandsIn(folder()).error(['status'], options)).toMatchObject({ code: 'NO_DAEMON' })
  expect(packages()).toEqual(['commander'])
  expect(own()).toContain('cli/client')
  expect(own().filter((name) => /^(node|network|store|exchange|objects\/generated)\//.test(name))).toEqual([])
})

test('an idle daemon loads no library or module of a feature that it has not used', async () => {
  const { options, packages, own } = watched()
  const daemon = await startDaemon([], folder(), options)
  daemon.process.child.kill('SIGTERM')
  expect(await daemon.process.ended).toMatchObject({ status: 0 })
  expect(packages()).toContain('hono')
  expect(packages().filter((name) => HEAVY_PACKAGE.test(name))).toEqual([])
  expect(
    own().filter((name) => /^(workflow\/(engine|plan|language)|policy\/cel|spec\/compile)\//.test(name))
  ).toEqual([])
  expect(
    packages().filter((name) => BUNDLED_PACKAGE.test(name)),
    'build with `npm run build`'
  ).toEqual([])
})
