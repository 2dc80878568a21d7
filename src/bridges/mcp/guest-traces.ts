import { randomBytes } from 'node:crypto'
import { bytesToHex } from '@noble/hashes/utils.js'
import { sha256 } from '../../objects/sha256.js'
import type { Guest } from '../interfaces.js'

// A guest's calls run on traces whose second half follows from the first and from the guest's id.
// So the log itself says whose a receipt is, also after a restart. A guest never chooses a trace.

export function newTrace(guest: Guest): string {
  return traceFrom(randomBytes(8).toString('hex'), guest)
}

export function ownsTrace(guest: Guest, trace: string): boolean {
  return trace === traceFrom(trace.slice(0, 16), guest)
}

function traceFrom(random: string, { id }: Guest): string {
  return random + bytesToHex(sha256(new TextEncoder().encode(`mcp-guest ${random} ${id}`))).slice(0, 16)
}
