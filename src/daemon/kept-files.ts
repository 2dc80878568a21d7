import { existsSync } from 'node:fs'
import { mkdir, readdir, readFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { PervasiveError } from '../objects/errors.js'
import { replaceFile } from './atomic-file.js'

/**
 * Each of these JSON files names its format. The last speaks for the database beside it. Their readers refuse a
 * field that they do not know, since it may be a limit, so a file that holds a new one needs a new format.
 */
const KEPT_FILES = [
  'daemon',
  'programs',
  'bridges',
  'declared-policies',
  'tokens',
  'workflows',
  'a2a/format'
] as const

/** What `start` looks for in the folder, where no other settings file is named. */
export const SETTINGS_FILES = ['settings.yaml', 'settings.yml', 'settings.json']

const BUNDLES = 'bundles'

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

/** What a backup lacks of this folder, and a daemon would not make again: names of files and folders in it. */
export function besideBackup(dir: string): string[] {
  const kept = KEPT_FILES.filter((name) => name !== 'daemon').map((name) =>
    name.includes('/') ? dirname(name) : `${name}.json`
  )
  return [...SETTINGS_FILES, ...kept, BUNDLES].filter((name) => existsSync(join(dir, name)))
}

/** Comes before anything is opened, so that a newer release's folder stays as it is. Damage is left to each file's reader. */
export async function refuseNewerFiles(dir: string): Promise<void> {
  const bundles = await readdir(join(dir, BUNDLES)).catch(() => [])
  const marks = [
    ...KEPT_FILES.map((name) => ({ path: keptPath(dir, name), key: 'format' })),
    ...bundles.map((id) => ({ path: join(dir, BUNDLES, id, 'index.json'), key: 'version' }))
  ]
  for (const { path, key } of marks) {
    const format: unknown = await readFile(path, 'utf8')
      .then((text) => JSON.parse(text)[key])
      .catch(() => undefined)
    if (typeof format === 'number' && format > KEPT_FORMAT) {
      const message = `${path} has format ${format}, and this release reads format ${KEPT_FORMAT}. Upgrade pervasive-link.`
      throw new PervasiveError('STORE_VERSION', message)
    }
  }
}
