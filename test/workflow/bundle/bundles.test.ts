import { appendFileSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Bundles } from '../../../src/workflow/bundle/index.js'
import { codeHasher, idOf, readCopy, writeCopy } from '../../../src/workflow/bundle/installed-copy.js'
import { readSource } from '../../../src/workflow/bundle/source.js'
import { codeOf, failure } from '../../support/errors.js'
import { tempFolder } from '../../support/folders.js'
import { startNode } from '../../support/nodes.js'

// What needs Python is in test/workflows/bundles.mjs.

const EXAMPLE = 'examples/bundles/text-report'
const bundlesOf = (node) => new Bundles(node, node.dir, { warn() {} })

async function copyInto({ dir }) {
  const files = await readSource(EXAMPLE)
  const folder = join(dir, 'bundles', idOf(files))
  await writeCopy(folder, files)
  return { id: idOf(files), folder }
}

test('a missing Python is named, and a bundle that is refused leaves nothing', async () => {
  const node = await startNode()
  vi.stubEnv('PATH', tempFolder())
  onTestFinished(() => vi.unstubAllEnvs())
  const bundles = bundlesOf(node)
  expect(await failure(bundles.install(EXAMPLE))).toMatchObject({
    code: 'NOT_FOUND',
    message: expect.stringContaining('Bundles need python3')
  })
  expect(readdirSync(join(node.dir, 'bundles'))).toEqual([])
  expect(node.status().capabilities).toEqual([])

  const { modules } = await bundles.open((await copyInto(node)).id)
  expect((await failure(node.call(modules[0].capability, {}))).message).toContain('Bundles need python3')
})

test('modules are served to this node alone, until their bundle is pruned', async () => {
  const node = await startNode()
  const peer = await startNode({ peers: node.addresses })
  const bundles = bundlesOf(node)
  const { id } = await copyInto(node)
  const { modules, workflow } = await bundles.open(id)
  expect(workflow(['text']).steps.map(({ using }) => using)).toEqual(
    modules.map(({ capability }) => capability)
  )
  await node.provide({ name: 'text.echo' }, (text) => text)
  await peer.call('text.echo', '')
  expect((await node.discover(modules[0].capability)).matches).toHaveLength(1)
  expect((await peer.discover(modules[0].capability)).matches).toEqual([])

  await bundles.prune([id])
  expect(node.status().capabilities).toHaveLength(5)
  await bundles.prune([])
  expect(node.status().capabilities).toHaveLength(1)
  expect(readdirSync(join(node.dir, 'bundles'))).toEqual([])
  expect(await codeOf(bundles.remove('..'))).toBe('INVALID_ARGUMENT')
})

test("a module's data may change, which its hash shows, but not its code or the copy's format", async () => {
  const node = await startNode()
  const { id, folder } = await copyInto(node)
  const hash = codeHasher(join(folder, 'files'), (await readCopy(folder, id)).paths, 'module_keywords')
  const before = await hash()
  writeFileSync(join(folder, 'files/module_keywords/cache.txt'), 'left by the module')
  expect(await hash()).toBe(before)
  appendFileSync(join(folder, 'files/module_keywords/common-words.txt'), 'more')
  expect(await hash()).not.toBe(before)
  expect(await bundlesOf(node).open(id)).toMatchObject({ name: 'text-report', version: '1.0.0' })
  appendFileSync(join(folder, 'files/module_split/function.py'), '#')
  expect(await codeOf(bundlesOf(node).open(id))).toBe('STORE_DAMAGED')
  writeFileSync(join(folder, 'index.json'), '{"version": 2}')
  expect(await codeOf(bundlesOf(node).open(id))).toBe('STORE_VERSION')
  expect(await codeOf(bundlesOf(node).install(EXAMPLE))).toBe('STORE_VERSION')
})
