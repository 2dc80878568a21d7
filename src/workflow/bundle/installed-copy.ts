import { createHash } from 'node:crypto'
import { mkdir, rename, rm, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { isRecord } from '../../objects/data-model.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits-bundle.js'
import { readBytes } from '../../reader/bytes.js'
import { hashIfFile } from '../../system/program-hash.js'
import { syncFolder } from '../../system/sync-folder.js'
import { type BundleFile, type Files, MANIFEST } from './contents.js'

// A bundle in the data folder is `files/`, and an index of them: a module may leave files of its own there.

const INDEX = 'index.json'
const FORMAT = 1

export const filesIn = (folder: string): string => join(folder, 'files')

const hexHash = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex')

/** The hash of what `sha256sum` prints for the files, in the order of their paths' bytes. */
function hashListing(hashes: (readonly [path: string, hash: string])[]): string {
  const sorted = hashes.toSorted(([one], [other]) => Buffer.compare(Buffer.from(one), Buffer.from(other)))
  return hexHash(sorted.map(([path, hash]) => `${hash}  ${path}\n`).join(''))
}

export const idOf = (files: Files): string =>
  hashListing([...files].map(([path, { data }]) => [path, hexHash(data)]))

/**
 * Gives the function that hashes `workflow.json` and a module's files as they are on disk at that moment.
 * Strangers recompute this from docs/bundles.md, so it must not change.
 */
export function codeHasher(top: string, files: Files, moduleFolder: string): () => Promise<string> {
  const paths = [MANIFEST, ...[...files.keys()].filter((path) => path.startsWith(`${moduleFolder}/`))]
  return async () => {
    const hashes: [string, string][] = []
    for (const path of paths) hashes.push([path, await hashIfFile(join(top, path), Infinity)])
    return `sha256:${hashListing(hashes)}`
  }
}

/** Once this resolves the copy is on disk. Its index comes last, so a copy that a crash cut short has none. */
export async function writeCopy(folder: string, files: Files): Promise<void> {
  const folders = new Set<string>()
  try {
    await rm(folder, { recursive: true, force: true })
    for (const [path, { data, isExecutable }] of files) {
      const file = join(filesIn(folder), path)
      await mkdir(dirname(file), { recursive: true, mode: 0o700 })
      await writeFile(file, data, { flag: 'wx', mode: isExecutable ? 0o700 : 0o600, flush: true })
      for (let above = dirname(file); above !== folder; above = dirname(above)) folders.add(above)
    }
    for (const each of folders) await syncFolder(each)
    const draft = join(folder, `${INDEX}.draft`)
    await writeFile(draft, JSON.stringify({ version: FORMAT, files: [...files.keys()] }), { flush: true })
    await rename(draft, join(folder, INDEX))
    for (const each of [folder, dirname(folder), dirname(dirname(folder))]) await syncFolder(each)
  } catch (cause) {
    await rm(folder, { recursive: true, force: true }).catch(() => {})
    throw new PervasiveError('STORE_FAILED', `Cannot write ${folder}: ${messageOf(cause)}`, { cause })
  }
}

/** Fails unless the files are those that were installed. */
export async function readCopy(folder: string, id: string): Promise<Files> {
  const damaged = (why: string): PervasiveError =>
    new PervasiveError('STORE_DAMAGED', `The bundle in ${folder} cannot be used: ${why}. Add it again.`)
  const files = new Map<string, BundleFile>()
  try {
    const index: unknown = JSON.parse(String(await readBytes(join(folder, INDEX), BUNDLE_LIMITS.bytes)))
    if (isRecord(index) && typeof index.version === 'number' && index.version > FORMAT)
      throw new PervasiveError('STORE_VERSION', `A newer version of pervasive installed ${folder}. Upgrade.`)
    for (const path of isRecord(index) && Array.isArray(index.files) ? index.files.map(String) : []) {
      const data = await readBytes(join(filesIn(folder), path), BUNDLE_LIMITS.bytes)
      files.set(path, { data, isExecutable: false })
    }
  } catch (error) {
    throw error instanceof PervasiveError && error.code === 'STORE_VERSION'
      ? error
      : damaged(messageOf(error))
  }
  if (idOf(files) !== id) throw damaged('its files have changed since it was installed')
  return files
}
