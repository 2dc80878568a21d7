import { access, constants, realpath, rm, stat, writeFile } from 'node:fs/promises'
import { dirname, isAbsolute } from 'node:path'
import { draftOf, type FileContent, replaceFile } from '../daemon/atomic-file.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { beforeInterrupt } from './signals.js'

/**
 * Checks that `path` can be written, before any work whose result would be lost, and returns the
 * function that writes it. A file is replaced whole or not at all; a device or a pipe is written to.
 * `mode` is for a new file.
 */
export async function prepareFile(
  path: string,
  mode = 0o666
): Promise<(content: FileContent) => Promise<void>> {
  const refuse = (cause: unknown): never => {
    if (cause instanceof PervasiveError) throw cause
    throw new PervasiveError('STORE_FAILED', `Cannot write ${path}: ${messageOf(cause)}`, { cause })
  }
  const existing = await stat(path).catch(() => undefined)
  if (existing?.isDirectory() || !/[^\\/]$/.test(path)) refuse('it needs the name of a file, not of a folder')
  if (existing !== undefined) await access(path, constants.W_OK).catch(refuse)
  if (existing?.isFile() === false) return (content) => writeFile(path, content).catch(refuse)

  const target = existing === undefined ? path : await realpath(path)
  // A working folder that has been deleted would pass the next check, and this throws for it.
  if (!isAbsolute(target)) process.cwd()
  // The "/." fails unless the parent is a folder.
  await access(`${dirname(target)}/.`, constants.W_OK).catch(refuse)
  return (content) => {
    const forget = beforeInterrupt(() => rm(draftOf(target), { force: true }))
    return replaceFile(target, content, (existing?.mode ?? mode) & 0o777).finally(forget)
  }
}
