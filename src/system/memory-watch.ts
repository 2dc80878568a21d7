import { readdirSync, readFileSync } from 'node:fs'
import { BRIDGE_LIMITS } from '../objects/limits.js'

// Memory is measured, since the kernel's own limits do not serve: a cgroup needs privileges, and an rlimit
// is for one process and counts what is only reserved, which for V8 and the JVM is gigabytes.

interface Watch {
  limit: number
  exceeded(pids: number[]): void
}

/** By the pid of the session's leader. */
const watches = new Map<number, Watch>()
/** Every process that has been seen, so that one which is no program's is read only once. */
let owners = new Map<number, Watch | undefined>()
let timer: NodeJS.Timeout | undefined

/**
 * Reports when the processes of `leader`'s session, and their children, use more than `limit` bytes
 * together. Returns the function that ends the watch. It does nothing except on Linux.
 */
export function watchMemory(leader: number, limit: number, exceeded: Watch['exceeded']): () => void {
  if (process.platform !== 'linux') return () => {}
  watches.set(leader, { limit, exceeded })
  timer ??= setInterval(measure, BRIDGE_LIMITS.memoryInterval).unref()
  return () => {
    watches.delete(leader)
    if (watches.size > 0) return
    clearInterval(timer)
    timer = undefined
    owners.clear()
  }
}

// Files in /proc are made in memory, so these reads do not wait for a disk.
function measure(): void {
  const pids = attempt(() => readdirSync('/proc'))?.map(Number) ?? []
  const earlier = owners
  owners = new Map()
  for (const pid of pids.filter(Number.isInteger)) {
    if (earlier.has(pid)) owners.set(pid, earlier.get(pid))
    else identify(pid)
  }
  for (const watch of watches.values()) {
    const own = [...owners].flatMap(([pid, owner]) => (owner === watch ? [pid] : []))
    if (own.reduce((sum, pid) => sum + memoryOf(pid), 0) > watch.limit) watch.exceeded(own)
  }
}

function identify(pid: number): void {
  const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1'))
  if (stat === undefined) return
  // proc(5): after the name in brackets come the state, parent, group and session.
  const [, parent, , session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
  owners.set(pid, watches.get(Number(session)) ?? owners.get(Number(parent)))
}

/** Mapped files are left out: the kernel takes those pages back when it needs them. */
function memoryOf(pid: number): number {
  const status = attempt(() => readFileSync(`/proc/${pid}/status`, 'latin1')) ?? ''
  const sizes = [...status.matchAll(/^(?:RssAnon|RssShmem|VmSwap):\s*(\d+) kB/gm)]
  return sizes.reduce((sum, [, size]) => sum + 1024 * Number(size), 0)
}

/** A process can end at any moment, and its files go with it. */
function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}
