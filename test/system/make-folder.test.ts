import { statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { makeFolder } from '../../src/system/make-folder.js'
import { tempFolder } from '../support/folders.js'

test('it makes what is missing with the mode, gives the first, and refuses a file', async () => {
  const dir = tempFolder()
  expect(await makeFolder(join(dir, 'a/b/c'), 0o700)).toBe(join(dir, 'a'))
  for (const path of ['a', 'a/b/c']) expect(statSync(join(dir, path)).mode & 0o777).toBe(0o700)
  expect(await makeFolder(join(dir, 'a/b'))).toBeUndefined()
  await Promise.all([makeFolder(join(dir, 'x/y/1')), makeFolder(join(dir, 'x/y/2'))])
  writeFileSync(join(dir, 'file'), '')
  await expect(makeFolder(join(dir, 'file'))).rejects.toMatchObject({ code: 'EEXIST' })
  await expect(makeFolder(join(dir, 'file/below'))).rejects.toMatchObject({ code: 'ENOTDIR' })
})
