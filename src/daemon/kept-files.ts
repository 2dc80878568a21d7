import { existsSync } from 'node:fs'
import { mkdir, readFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { PervasiveError } from '../objects/errors.js'
import { replaceFile } from './atomic-file.js'

/** Each of these JSON files names its format. The last speaks for the database beside it. */
const KEPT_FILES = [
  'daemon',
  'programs',
  'bridges',
  'declared-policies',
  'tokens',
  'workflows',
  'a2a/format'
] as const

export type KeptFile = (typeof KEPT_FILES)[number]

export const KEPT_FORMAT = 1

export const keptPath = (dir: string, name: KeptFile): string => join(dir, `${name}.json`)

export function writeKept(dir: string, name: KeptFile, content: object): Promise<void> {
  return replaceFile(keptPath(dir, name), `${JSON.stringify({ format: KEPT_FORMAT, ...content }, null, 2)}\n`)
}

/** Gives the folder of the A2A endpoint's tasks, once it names its format. */
export async function a2aFolder(dir: string): Promise<string> {
  const mark = keptPath(dir, 'a2a/format')
  if (!existsSync(mark)) {
    // If this fails, so does the write, which says why.
    await mkdir(dirname(mark), { mode: 0o700 }).catch(() => {})
    await writeKept(dir, 'a2a/format', {})
  }
  return dirname(mark)
}

/** Comes before anything is opened, so that a newer release's folder stays as it is. Damage is left to each file's reader. */
export async function refuseNewerFiles(dir: string): Promise<void> {
  for (const path of KEPT_FILES.map((name) => keptPath(dir, name))) {
    const format: unknown = await readFile(path, 'utf8')
      .then((text) => JSON.parse(text).format)
      .catch(() => undefined)
    if (typeof format === 'number' && format > KEPT_FORMAT) {
      const message = `${path} has format ${format}, and this release reads format ${KEPT_FORMAT}. Upgrade pervasive-link.`
      throw new PervasiveError('STORE_VERSION', message)
    }
  }
}
