import { randomBytes } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'

export const BYTES = { input: 'application/octet-stream', output: 'application/octet-stream' }

/** Random, so that compression leaves it as it is. */
export const secret = (size = 600) => new Uint8Array(randomBytes(size))

/** Whether any of three samples of the data is in a file of the folder. One may straddle two of LevelDB's blocks. */
export function onDisk(dir, data, names = /./) {
  const samples = [0.2, 0.5, 0.8].map((at) => Buffer.from(data.subarray(at * data.length).subarray(0, 24)))
  return readdirSync(dir, { recursive: true })
    .map((name) => join(dir, name))
    .filter((path) => names.test(path))
    .some((path) => {
      try {
        const bytes = statSync(path).isFile() ? readFileSync(path) : Buffer.of()
        return samples.some((sample) => bytes.includes(sample))
      } catch (error) {
        if (existsSync(path)) throw error
        // A compaction has moved it.
        return onDisk(dir, data, names)
      }
    })
}
