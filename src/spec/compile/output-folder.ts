import { open, readdir, rm, writeFile } from 'node:fs/promises'
import { dirname, extname, join, posix } from 'node:path'
import { messageOf, PervasiveError, systemCode } from '../../objects/errors.js'
import { makeFolder } from '../../system/make-folder.js'
import { type GeneratedFile, NOTICE } from './generated-file.js'

export interface Written {
  /** Paths within the folder. */
  files: string[]
  /** Files of an earlier run that the spec no longer calls for. */
  removed: string[]
}

const FIRST_LINE_BYTES = 128

/** Writes nothing if that would replace a file that does not say, in its first line, that it was generated. */
export async function writeOutput(dir: string, files: GeneratedFile[]): Promise<Written> {
  try {
    const owners = await Promise.all(files.map(({ path }) => ownerOf(join(dir, path))))
    const wanted = files.filter(({ once }, index) => !once || owners[index] === 'nobody')
    const foreign = files.filter(({ once }, index) => !once && owners[index] === 'user')
    if (foreign.length > 0) {
      throw new PervasiveError(
        'CONFLICT',
        `Nothing was written: ${dir} holds files that were not generated and would be replaced ` +
          `(${foreign.map(({ path }) => path).join(', ')}). Move them, or give the code a folder of its own.`
      )
    }
    const removed = await staleFiles(dir, files)
    for (const { path, text } of wanted) {
      await makeFolder(dirname(join(dir, path)))
      await writeFile(join(dir, path), text)
    }
    await Promise.all(removed.map((path) => rm(join(dir, path))))
    return { files: wanted.map(({ path }) => path).sort(), removed }
  } catch (cause) {
    if (systemCode(cause) === undefined || cause instanceof PervasiveError) throw cause
    throw new PervasiveError('INVALID_ARGUMENT', `Cannot write to ${dir}: ${messageOf(cause)}`, { cause })
  }
}

async function ownerOf(path: string): Promise<'nobody' | 'generator' | 'user'> {
  const file = await open(path).catch((error: unknown) => {
    if (systemCode(error) !== 'ENOENT') throw error
  })
  if (file === undefined) return 'nobody'
  try {
    if (!(await file.stat()).isFile()) return 'user'
    const { buffer, bytesRead } = await file.read(Buffer.alloc(FIRST_LINE_BYTES))
    // A formatter may have put the opening brace of a JSON file on a line of its own.
    const [first = ''] = buffer
      .toString('utf8', 0, bytesRead)
      .replace(/^\{\s*/, '')
      .split('\n')
    return first.includes(NOTICE) ? 'generator' : 'user'
  } finally {
    await file.close()
  }
}

/** In the subfolders that are written, the generated files of the same language that are not among `files`. */
async function staleFiles(dir: string, files: GeneratedFile[]): Promise<string[]> {
  const paths = new Set(files.map(({ path }) => path))
  const nested = [...paths].filter((path) => path.includes('/'))
  const extensions = new Set(nested.map((path) => extname(path)))
  const stale = []
  for (const folder of new Set(nested.map((path) => posix.dirname(path)))) {
    for (const name of await readdir(join(dir, folder)).catch(() => [])) {
      const path = `${folder}/${name}`
      if (paths.has(path) || !extensions.has(extname(name))) continue
      if ((await ownerOf(join(dir, path))) === 'generator') stale.push(path)
    }
  }
  return stale.sort()
}
