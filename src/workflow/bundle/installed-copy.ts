import { createHash } from 'node:crypto'
import { rename, rm, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { isRecord } from '../../objects/data-model.js'
import { hasCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits.js'
import { makeFolder } from '../../system/make-folder.js'
import { readBytes } from '../../reader/bytes.js'
import { hashIfFile } from '../../system/program-hash.js'
import { syncFolder } from '../../system/sync-folder.js'
import { type BundleFile, type Files, MANIFEST } from './contents.js'

// A bundle in the data folder is `files/`, and an index of their hashes: a module may leave files of its own there.

const INDEX = 'index.json'
const FORMAT = 1

export const filesIn = (folder: string): string => join(folder, 'files')

const hexHash = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex')

/** The hash of what `sha256sum` prints for the files, in the order of their paths' bytes. */
function hashListing(hashes: (readonly [path: string, hash: string])[]): string {
  const sorted = hashes.toSorted(([one], [other]) => Buffer.compare(Buffer.from(one), Buffer.from(other)))
  return hexHash(sorted.map(([path, hash]) => `${hash}  ${path}\n`).join(''))
}

const hashesOf = (files: Files): [string, string][] =>
  [...files].map(([path, { data }]) => [path, hexHash(data)])

export const idOf = (files: Files): string => hashListing(hashesOf(files))

/**
 * Gives the function that hashes `workflow.json` and a module's files as they are on disk at that moment.
 * Strangers recompute this from docs/bundles.md, so it must not change.
 */
export function codeHasher(top: string, all: string[], moduleFolder: string): () => Promise<string> {
  const paths = [MANIFEST, ...all.filter((path) => path.startsWith(`${moduleFolder}/`))]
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
      await makeFolder(dirname(file), 0o700)
      await writeFile(file, data, { flag: 'wx', mode: isExecutable ? 0o700 : 0o600, flush: true })
      for (let above = dirname(file); above !== folder; above = dirname(above)) folders.add(above)
    }
    for (const each of folders) await syncFolder(each)
    const draft = join(folder, `${INDEX}.draft`)
    await writeFile(draft, JSON.stringify({ version: FORMAT, files: Object.fromEntries(hashesOf(files)) }), {
      flush: true
    })
    await rename(draft, join(folder, INDEX))
    for (const each of [folder, dirname(folder), dirname(dirname(folder))]) await syncFolder(each)
  } catch (cause) {
    await rm(folder, { recursive: true, force: true }).catch(() => {})
    throw new PervasiveError('STORE_FAILED', `Cannot write ${folder}: ${messageOf(cause)}`, { cause })
  }
}

/** Fails unless its code and `workflow.json` are as they were installed. A module may rewrite its own data. */
export async function readCopy(folder: string, id: string): Promise<{ code: Files; paths: string[] }> {
  try {
    const index: unknown = JSON.parse(String(await readBytes(join(folder, INDEX), BUNDLE_LIMITS.bytes)))
    const { version, files } = isRecord(index) ? index : {}
    if (typeof version === 'number' && version > FORMAT)
      throw new PervasiveError('STORE_VERSION', `A newer version of pervasive installed ${folder}. Upgrade.`)
    const hashes = Object.entries(isRecord(files) ? files : {}).map(
      ([path, hash]) => [path, String(hash)] as const
    )
    if (hashListing(hashes) !== id) throw new Error(`${INDEX} has changed`)
    const code = new Map<string, BundleFile>()
    for (const [path, hash] of hashes.filter(([each]) => each === MANIFEST || each.endsWith('.py'))) {
      const data = await readBytes(join(filesIn(folder), path), BUNDLE_LIMITS.bytes)
      if (hexHash(data) !== hash) throw new Error(`${path} has changed since it was installed`)
      code.set(path, { data, isExecutable: false })
    }
    return { code, paths: hashes.map(([path]) => path) }
  } catch (cause) {
    if (hasCode(cause, 'STORE_VERSION')) throw cause
    const message = `The bundle in ${folder} cannot be used: ${messageOf(cause)}. Add it again.`
    throw new PervasiveError('STORE_DAMAGED', message, { cause })
  }
}
