import { equals } from 'multiformats/bytes'
import { type Checkpoint, openCheckpoint, toBase64 } from '../evidence/checkpoint.js'
import { Frontier } from '../evidence/merkle.js'
import { MESSAGE_TYPES, openEnvelope } from '../objects/envelope.js'
import { messageOf, PervasiveError } from '../objects/errors.js'
import type { VerifySignature } from '../objects/signature.js'
import { damaged } from './database.js'
import { KEYS } from './keys.js'
import type { Entry } from './rows.js'
import type { Store } from './store.js'
import type { LogReport } from './views.js'
import { LOWEST_STORED_LEVEL } from './writer.js'

/** Entries checked between two turns of the event loop, so that a running node keeps serving. */
const STRIDE = 64

/** Builds the tree again from the entries, checking each, and holds it against the head and a checkpoint. */
export async function auditLog(store: Store, verify: VerifySignature, note?: string): Promise<LogReport> {
  const { head } = store
  const earlier = note === undefined ? undefined : ownCheckpoint(store, note, verify)
  if (earlier !== undefined && earlier.size > head.size) {
    throw damaged(
      `the log has ${head.size} entries and the checkpoint ${earlier.size}, so it has been cut short`
    )
  }
  const tree = new Frontier()
  while (true) {
    if (tree.size === earlier?.size && !equals(tree.root(), earlier.root)) {
      throw damaged(`the first ${tree.size} entries are not the ones that the checkpoint signs`)
    }
    if (tree.size === head.size) break
    if (tree.size % STRIDE === 0) await new Promise(setImmediate)
    const entry = store.entry(tree.size)
    checkEntry(store, entry, verify)
    tree.append(entry.cid.bytes, (level, index, hash) => {
      if (
        level >= LOWEST_STORED_LEVEL &&
        !equals(hash, store.read(KEYS.subtree(level, index)) ?? new Uint8Array())
      ) {
        throw damaged(`entries ${index * 2 ** level} to ${entry.index} do not match the tree`)
      }
    })
  }
  if (!equals(tree.root(), head.root())) throw damaged("the entries do not add up to the log's root")
  return { size: head.size, root: toBase64(head.root()), ...(earlier && { extends: earlier.size }) }
}

function ownCheckpoint({ owner }: Store, note: string, verify: VerifySignature): Checkpoint {
  const checkpoint = openCheckpoint(note, verify)
  const origin = `${owner.did}/${owner.epoch}`
  if (checkpoint.origin === origin) return checkpoint
  throw new PervasiveError(
    'INVALID_ARGUMENT',
    `The checkpoint is of the log ${checkpoint.origin}; this is ${origin}`
  )
}

function checkEntry(
  store: Store,
  { index, cid, type, trace, peer, time }: Entry,
  verify: VerifySignature
): void {
  const block = store.block(cid)
  if (block === undefined) throw damaged(`the envelope of entry ${index} is missing`)
  let signed: { type: string; trace?: string }
  try {
    signed = openEnvelope(block.bytes, MESSAGE_TYPES, verify)
  } catch (error) {
    throw damaged(`entry ${index} does not verify (${messageOf(error)})`)
  }
  if (signed.type !== type || (signed.trace ?? null) !== trace)
    throw damaged(`entry ${index} misdescribes its envelope`)
  if (store.position(cid) !== index) throw damaged(`entry ${index} has been moved`)
  const indexes = [
    KEYS.byPeer(peer, index),
    KEYS.byTime(time, index),
    ...(trace === null ? [] : [KEYS.byTrace(trace, index)])
  ]
  if (indexes.some((key) => store.read(key) === undefined)) throw damaged(`an index lacks entry ${index}`)
}
