import { symlinkSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { BUNDLE_LIMITS } from '../../../src/objects/limits.js'
import { isBundle, readSource } from '../../../src/workflow/bundle/source.js'
import { failure } from '../../support/errors.js'
import { tempFolder } from '../../support/folders.js'
import { writeFiles, zipOf } from './samples.mjs'

const FILES = { 'workflow.json': '{}', 'module_a/function.py': 'code', 'module_a/données/é.txt': 'data' }
const ENTRIES = Object.entries(FILES)
const LINK = { mode: 0o120777 }

const saved = (data, name = 'bundle.zip') => join(writeFiles(tempFolder(), { [name]: data }), name)
const read = async (path) =>
  Object.fromEntries([...(await readSource(path))].map(([name, { data }]) => [name, String(data)]))
const renamed = (rename) => ENTRIES.map(([name, data]) => [rename(name), data])

describe('a ZIP', () => {
  test.each([
    ['plainly', ENTRIES],
    ['with ./ before each name', renamed((name) => `./${name}`)],
    ["with Windows' backslashes", renamed((name) => `My Flow/${name}`.replaceAll('/', '\\'))],
    ['with names in code page 437', renamed((name) => Buffer.from(name.replaceAll('é', '\x82'), 'latin1'))],
    [
      'by the Finder',
      [
        ['flow/', ''],
        ['__MACOSX/flow/._workflow.json', 'fork'],
        ['flow/module_a/.DS_Store', 'view'],
        ['flow/module_a/__pycache__/function.cpython-311.pyc', 'stale'],
        ...renamed((name) => `flow/${name}`.normalize('NFD'))
      ]
    ]
  ])('made %s gives the same files', async (_, entries) => {
    expect(await read(saved(zipOf(entries)))).toEqual(FILES)
  })

  test('has links within it read as what they name', async () => {
    const links = [
      ['shared/lib.py', 'lib'],
      ['module_a/lib.py', '../shared/lib.py', LINK],
      ['module_a/all', '../shared/', LINK]
    ]
    expect(await read(saved(zipOf([...ENTRIES, ...links])))).toEqual({
      ...FILES,
      'module_a/lib.py': 'lib',
      'module_a/all/lib.py': 'lib'
    })
  })

  test.each([
    [['../out.py', ''], '../out.py is a path that leaves the bundle'],
    [['module_a\\..\\..\\out.py', ''], 'is a path that leaves the bundle'],
    [['/out.py', ''], 'is a path that leaves the bundle'],
    [['C:\\out.py', ''], 'is a path that leaves the bundle'],
    [['module_a/out', '../../out', LINK], 'module_a/out is a link that leaves the bundle'],
    [['out', '/out', LINK], 'out is a link that leaves the bundle'],
    [['module_a/self', '.', LINK], 'is a link to nothing, or to more links'],
    [['module_a/données', 'function.py', LINK], 'is a folder, and also a file or a link'],
    [['module_a/function.py', 'other'], 'is there twice'],
    [['module_a/Function.py', 'other'], 'is there twice, in different case'],
    [['module_a/a\nb', ''], 'control character'],
    [['module_a/x', 'data', { flags: 1 }], 'is encrypted'],
    [['module_a/x', 'data', { method: 9 }], 'other than Deflate'],
    [['module_a/x', 'data', { crc: 1 }], 'its checksum is wrong'],
    [['module_a/x', 'x'.repeat(100_000), { size: 10 }], 'is damaged: too many bytes']
  ])('with %j is refused', async (entry, why) => {
    const error = await failure(readSource(saved(zipOf([...ENTRIES, entry]))))
    expect(error).toMatchObject({ code: 'MALFORMED', message: expect.stringContaining(why) })
  })

  test('that is cut short, or holds two bundles, is refused', async () => {
    expect((await failure(readSource(saved(zipOf(ENTRIES).subarray(0, -9))))).message).toMatch(/is damaged/)
    const two = zipOf([...renamed((name) => `a/${name}`), ...renamed((name) => `b/${name}`)])
    expect((await failure(readSource(saved(two)))).message).toMatch(/a\/ and b\/ each hold a workflow.json/)
  })

  test('is bounded by what it unpacks to, links included, and by its entries', async () => {
    const blob = ['module_a/blob', Buffer.alloc(BUNDLE_LIMITS.bytes / 64)]
    const links = Array.from({ length: 64 }, (_, index) => [`module_a/${index}`, 'blob', LINK])
    expect(await failure(readSource(saved(zipOf([...ENTRIES, blob, ...links]))))).toMatchObject({
      code: 'TOO_LARGE',
      message: expect.stringContaining('unpacks to more than')
    })
    const many = Array.from({ length: BUNDLE_LIMITS.entries }, (_, index) => [`${index}/`, ''])
    expect((await failure(readSource(saved(zipOf([...ENTRIES, ...many]))))).message).toMatch(
      /more than 5000 files/
    )
  })
})

describe('a folder', () => {
  test('gives the bundle and nothing that lies beside it', async () => {
    const folder = writeFiles(tempFolder(), { ...FILES, '.env': 'KEY=1', 'shared/lib.py': 'lib' })
    symlinkSync('../shared', join(folder, 'module_a/all'))
    const expected = { ...FILES, 'module_a/all/lib.py': 'lib' }
    expect(await read(folder)).toEqual(expected)
    expect(await read(join(folder, 'workflow.json'))).toEqual(expected)
  })

  test.each([
    ['../../beside.txt', 'leaves the bundle'],
    ['..', 'a folder that holds it'],
    ['absent', 'leads nowhere']
  ])('with a link to %s is refused', async (target, why) => {
    const folder = writeFiles(join(writeFiles(tempFolder(), { 'beside.txt': '' }), 'flow'), FILES)
    symlinkSync(target, join(folder, 'module_a/link'))
    expect((await failure(readSource(folder))).message).toMatch(new RegExp(`module_a/link .*${why}`))
  })

  test('is bounded too', async () => {
    const folder = writeFiles(tempFolder(), FILES)
    truncateSync(join(folder, 'module_a/function.py'), BUNDLE_LIMITS.bytes)
    expect((await failure(readSource(folder))).code).toBe('TOO_LARGE')
  })
})

test('a bundle is told from a workflow file', async () => {
  const paths = [tempFolder(), 'absent.ZIP', saved(zipOf(ENTRIES), 'download'), saved('{}', 'workflow.json')]
  for (const path of paths) expect(await isBundle(path), path).toBe(true)
  for (const path of ['absent.yaml', saved('goal: x', 'flow.yaml')])
    expect(await isBundle(path), path).toBe(false)
  expect((await failure(readSource(join(tempFolder(), 'absent.zip')))).code).toBe('NOT_FOUND')
})
