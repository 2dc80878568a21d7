import { readdir, realpath, stat } from 'node:fs/promises'
import { isAbsolute, join, relative, sep } from 'node:path'
import { readPieces } from '../../reader/bytes.js'
import { Contents, type Files, isPartOfBundle } from './contents.js'

/** A link that stays within the folder is read as what it names. */
export async function readFolder(folder: string): Promise<Files> {
  const contents = new Contents(folder)
  const top = await realpath(folder)

  async function readAll(prefix: string, here: string, above: string[]): Promise<void> {
    for (const name of await readdir(here)) {
      const path = prefix + name
      if (!isPartOfBundle(path)) continue
      contents.countEntries(1)
      const real = await realpath(join(here, name)).catch(() => {
        throw contents.refusal(path, 'is a link that leads nowhere. Remove it.')
      })
      const within = relative(top, real)
      if (within.split(sep)[0] === '..' || isAbsolute(within)) throw contents.leaves(path)
      if (above.includes(real))
        throw contents.refusal(path, 'is a link to a folder that holds it. Remove it.')
      const found = await stat(real)
      if (found.isDirectory()) await readAll(`${path}/`, real, [...above, real])
      else if (!found.isFile()) throw contents.refusal(path, 'is neither a file nor a folder. Remove it.')
      else {
        const data = await contents.read(readPieces(real))
        contents.add(path, { data, isExecutable: (found.mode & 0o100) !== 0 })
      }
    }
  }

  await readAll('', top, [top])
  return contents.files
}
