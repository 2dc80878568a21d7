import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { resolve } from 'node:path'
import { LRUCache } from 'lru-cache'
import { BRIDGE_LIMITS } from '../objects/limits.js'
import { findExecutable, type Program } from './executable.js'

/** By what changes whenever a file does. Its ctime, unlike its mtime, cannot be set back. */
const hashes = new LRUCache<string, Promise<string>>({ max: BRIDGE_LIMITS.hashedFiles })

/**
 * SHA-256 over each word of the command: the word, a NUL, the hex SHA-256 of the file that it names if
 * there is one, and a NUL. Strangers recompute this from docs/command.md, so it must not change.
 */
export async function hashProgram(program: Program): Promise<string> {
  const { command, cwd } = program
  const executable = await findExecutable(program)
  const files = await Promise.all([
    executable === undefined ? '' : hashIfFile(executable, Infinity),
    ...command.slice(1).map((word) => hashIfFile(resolve(cwd, word), BRIDGE_LIMITS.scriptBytes))
  ])
  const listing = command.map((word, index) => `${word}\0${files[index]}\0`).join('')
  return `sha256:${createHash('sha256').update(listing).digest('hex')}`
}

/** The hex SHA-256 of a readable, regular file of up to `largest` bytes, and otherwise empty. */
export async function hashIfFile(path: string, largest: number): Promise<string> {
  const file = await stat(path, { bigint: true }).catch(() => undefined)
  if (file?.isFile() !== true || file.size > largest) return ''
  const version = [file.dev, file.ino, file.size, file.mtimeNs, file.ctimeNs].join()
  const hash = hashes.get(version) ?? hashFile(path)
  hashes.set(version, hash)
  return hash.catch(() => {
    hashes.delete(version)
    return ''
  })
}

async function hashFile(path: string): Promise<string> {
  const hash = createHash('sha256')
  for await (const piece of createReadStream(path)) hash.update(piece)
  return hash.digest('hex')
}
