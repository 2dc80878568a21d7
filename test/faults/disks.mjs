import { execFileSync } from 'node:child_process'
import { appendFileSync, mkdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

// Ways in which a folder runs out of room. Each gives `fill`, which leaves about that many bytes, and `makeRoom`.

const mounted = []
// Before the scratch folders go.
process.prependListener('exit', () => mounted.forEach((top) => execFileSync('umount', ['--lazy', top])))

function mount(top) {
  mkdirSync(top)
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=32m,nr_inodes=400', 'tmpfs', top])
  mounted.push(top)
  const ballast = join(top, 'ballast')
  return {
    dir: join(top, 'node'),
    ballast,
    makeRoom: () => rmSync(ballast, { recursive: true, force: true })
  }
}

export function smallDisk(top) {
  const { dir, ballast, makeRoom } = mount(top)
  function fill(left = 0) {
    const { bavail, bsize } = statfsSync(top)
    appendFileSync(ballast, Buffer.alloc(Math.max(bavail * bsize - left, 0)))
  }
  return { dir, fill, makeRoom, says: /No space left/i }
}

/** The files that there are can still grow. */
export function diskOfFewFiles(top) {
  const { dir, ballast, makeRoom } = mount(top)
  function fill() {
    mkdirSync(ballast)
    for (let left = statfsSync(top).ffree; left > 0; left--) writeFileSync(join(ballast, String(left)), '')
  }
  return { dir, fill, makeRoom, says: /No space left/i }
}

/** For every file of this process. */
export function fileSizeLimit(top) {
  const limit = (bytes) => execFileSync('prlimit', [`--pid=${process.pid}`, `--fsize=${bytes}:`])
  return {
    dir: top,
    fill: (left = 0) => limit(left),
    makeRoom: () => limit('unlimited'),
    says: /File too large/i
  }
}
