import { readFile } from 'node:fs/promises'
import { messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { keptPath, writeKept } from './kept-files.js'

/** Where the folder's latest daemon listened. It outlives that daemon, so it is a hint and never a proof. */
export interface DaemonRecord {
  pid: number
  apiPort: number
  /** The libp2p port that the folder takes when none is given. */
  peerPort?: number
}

export const API_HOST = '127.0.0.1'

export function writeRecord(dir: string, record: DaemonRecord): Promise<void> {
  return writeKept(dir, 'daemon', record)
}

/** A damaged record counts as none: the next start writes it again. */
export async function readRecord(dir: string): Promise<DaemonRecord | undefined> {
  try {
    const { pid, apiPort, peerPort }: Record<string, unknown> = JSON.parse(
      await readFile(keptPath(dir, 'daemon'), 'utf8')
    )
    if (!isUpTo(pid, 2 ** 31 - 1) || !isUpTo(apiPort, 65_535)) return undefined
    return { pid, apiPort, peerPort: isUpTo(peerPort, 65_535) ? peerPort : undefined }
  } catch (cause) {
    if (systemCode(cause) !== 'EACCES') return undefined
    throw new PervasiveError('UNAUTHORIZED', `${dir} is not this user's: ${messageOf(cause)}`, { cause })
  }
}

function isUpTo(value: unknown, most: number): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= most
}
