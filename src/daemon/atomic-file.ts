import { open, rename, rm, writeFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { syncFolder } from '../system/sync-folder.js'

export type FileContent = string | Uint8Array | AsyncIterable<Uint8Array>

export const draftOf = (path: string): string => `${path}.${process.pid}.draft`

/** Once this resolves the content is on disk. After a crash or a failure, the earlier file is still whole. */
export async function replaceFile(path: string, content: FileContent, mode = 0o600): Promise<void> {
  const draft = draftOf(path)
  try {
    await rm(draft, { force: true })
    const file = await open(draft, 'wx', mode)
    await writeFile(file, content)
      .then(() => file.sync())
      .finally(() => file.close())
    await rename(draft, path)
    await syncFolder(dirname(path))
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => {})
    if (cause instanceof PervasiveError) throw cause
    throw new PervasiveError('STORE_FAILED', `Cannot write ${path}: ${messageOf(cause)}`, { cause })
  }
}
