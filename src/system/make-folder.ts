import { mkdir, stat } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { systemCode } from '../objects/errors.js'

/**
 * Makes a folder and those above it, and gives the first that it made. Node's `recursive` option tries for ever
 * where a parent exists and yet answers ENOENT, as a deleted working folder does.
 */
export async function makeFolder(path: string, mode?: number): Promise<string | undefined> {
  const folder = resolve(path)
  try {
    return await makeOne(folder, mode)
  } catch (error) {
    if (systemCode(error) !== 'ENOENT' || dirname(folder) === folder) throw error
    const above = await makeFolder(dirname(folder), mode)
    const own = await makeOne(folder, mode)
    return above ?? own
  }
}

async function makeOne(folder: string, mode: number | undefined): Promise<string | undefined> {
  try {
    await mkdir(folder, { mode })
    return folder
  } catch (error) {
    // Some systems answer EROFS or EPERM for a folder that is there.
    if ((await stat(folder).catch(() => undefined))?.isDirectory() !== true) throw error
    return undefined
  }
}
