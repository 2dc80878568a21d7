import { open, rename, rm, writeFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { messageOf, PervasiveError } from '../objects/errors.js'

export type FileContent = string | Uint8Array | AsyncIterable<Uint8Array>

/** Once this resolves the content is on disk. After a crash or a failure, the earlier file is still whole. */
export async function replaceFile(path: string, content: FileContent, mode = 0o600): Promise<void> {
  const draft = `${path}.${process.pid}.draft`
  try {
    await rm(draft, { force: true })
    const file = await open(draft, 'wx', mode)
    await writeFile(file, content)
      .then(() => file.sync())
      .finally(() => file.close())
    await rename(draft, path)
    if (process.platform === 'win32') return
    const folder = await open(dirname(path), 'r')
    await folder.sync().finally(() => folder.close())
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => {})
    if (cause instanceof PervasiveError) throw cause
    throw new PervasiveError('STORE_FAILED', `Cannot write ${path}: ${messageOf(cause)}`, { cause })
  }
}
