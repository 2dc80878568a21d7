import { open, stat } from 'node:fs/promises'
import { basename, dirname } from 'node:path'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { type Files, MANIFEST } from './contents.js'
import { readFolder } from './read-folder.js'

const ZIP_START = 'PK\x03\x04'

/** Whether a path is meant as a bundle and not as a workflow file, whether or not it is a valid one. */
export async function isBundle(path: string): Promise<boolean> {
  if (/\.zip$/i.test(path)) return true
  const found = await stat(path).catch(() => undefined)
  if (found?.isDirectory() === true) return true
  // A pipe can be read only once.
  if (found?.isFile() !== true) return false
  if (basename(path) === MANIFEST) return true
  const file = await open(path).catch(() => undefined)
  const start = await file?.read(Buffer.alloc(ZIP_START.length)).finally(() => file.close())
  return start?.buffer.toString('latin1') === ZIP_START
}

/** Takes a ZIP, a folder, or the `workflow.json` in a folder. */
export async function readSource(path: string): Promise<Files> {
  try {
    const found = await stat(path)
    if (found.isDirectory()) return await readFolder(path)
    if (basename(path) === MANIFEST) return await readFolder(dirname(path))
    if (!found.isFile()) throw new PervasiveError('MALFORMED', `${path} is neither a ZIP nor a folder`)
    const { readZip } = await import('./read-zip.js')
    return await readZip(path)
  } catch (cause) {
    if (cause instanceof PervasiveError) throw cause
    throw new PervasiveError('NOT_FOUND', `Cannot read the bundle ${path}: ${messageOf(cause)}`, { cause })
  }
}
