import { equals } from 'multiformats/bytes'
import { openCheckpoint, toBase64 } from '../evidence/checkpoint.js'
import { openWitnessed } from '../evidence/cosignature.js'
import { Frontier } from '../evidence/merkle.js'
import { invalidArgument } from '../objects/arguments.js'
import { MESSAGE_TYPES, openEnvelope } from '../objects/envelope.js'
import { hasCode, messageOf } from '../objects/errors.js'
import type { VerifySignature } from '../objects/signature.js'
import { damaged } from './database.js'
import { LOWEST_STORED_LEVEL } from './draft.js'
import { KEYS } from './keys.js'
import { auditRows, IndexSum } from './row-audit.js'
import type { Entry } from './rows.js'
import type { Store } from './store.js'
import type { LogReport } from './views.js'
import { witnessedNote } from './witnessed.js'

/** Entries checked between two turns of the event loop, so that a running node keeps serving. */
const STRIDE = 64

/** `source` goes into messages, after the checkpoint. */
type Earlier = ReturnType<typeof openWitnessed> & { source: string }
type Witnesses = NonNullable<LogReport['witnesses']>

/** Builds the tree again from the entries, checking each, and holds it against the head and all checkpoints. */
export async function auditLog(store: Store, verify: VerifySignature, note?: string): Promise<LogReport> {
  const given = note === undefined ? undefined : ownCheckpoint(store, note, verify)
  await auditRows(store)
  const kept = await keptCheckpoints(store, verify)
  const { head } = store
  const checkpoints = [...(given ? [given] : []), ...kept].sort((one, other) => other.size - one.size)
  const [largest] = checkpoints
  if (largest !== undefined && largest.size > head.size) {
    throw damaged(
      `the log has ${head.size} entries and the checkpoint ${largest.size}${largest.source}, so it has been cut short`
    )
  }
  const tree = new Frontier()
  const indexes = new IndexSum()
  while (true) {
    for (const earlier of checkpoints.filter(({ size }) => size === tree.size)) {
      if (!equals(tree.root(), earlier.root))
        throw damaged(
          `the first ${tree.size} entries are not the ones that the checkpoint signs${earlier.source}`
        )
    }
    if (tree.size === head.size) break
    if (tree.size % STRIDE === 0) await new Promise(setImmediate)
    const entry = store.entry(tree.size)
    checkEntry(store, entry, verify)
    indexes.add(entry)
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
  await indexes.check(store, head.size)
  const witnesses = latestOfEach(checkpoints)
  return {
    size: head.size,
    root: toBase64(head.root()),
    ...(given && { extends: given.size }),
    ...(witnesses.length > 0 && { witnesses }),
    verdict: verdictOf(given, witnesses)
  }
}

/** The log goes on through a rotation and a restore, so it must extend the checkpoints from before them too. */
function ownCheckpoint({ owner }: Store, note: string, verify: VerifySignature): Earlier {
  const checkpoint = openWitnessed(note, verify)
  const origin = `${owner.did}/${owner.epoch}`
  if (checkpoint.origin === origin) return { ...checkpoint, source: '' }
  if ([owner.did, ...owner.former].includes(checkpoint.did))
    return { ...checkpoint, source: ' (from before a restore, a new key or a new store)' }
  throw invalidArgument(`The checkpoint is of the log ${checkpoint.origin}; this is ${origin}`)
}

async function keptCheckpoints(store: Store, verify: VerifySignature): Promise<Earlier[]> {
  const source = ' (which a witness holds)'
  const kept: Earlier[] = []
  try {
    const disputed = witnessedNote(store, 'disputed')
    if (disputed !== undefined) kept.push({ ...openCheckpoint(disputed, verify), witnesses: [], source })
    for await (const { value } of store.records('witness', 'by'))
      kept.push({ ...ownCheckpoint(store, Buffer.from(value).toString(), verify), source })
  } catch (error) {
    if (!hasCode(error, 'MALFORMED', 'BAD_SIGNATURE', 'INVALID_ARGUMENT')) throw error
    throw damaged(`a witnessed checkpoint does not verify (${error.message})`)
  }
  return kept
}

/** Takes and gives the largest first. */
function latestOfEach(checkpoints: Earlier[]): Witnesses {
  const all = checkpoints.flatMap(({ size, witnesses }) =>
    witnesses.map((cosignature) => ({ ...cosignature, size }))
  )
  return all.filter(({ witness }, index) => all.findIndex((each) => each.witness === witness) === index)
}

function verdictOf(given: Earlier | undefined, [latest]: Witnesses): string {
  return [
    'No entry has been changed, dropped or moved.',
    latest && `${latest.witness} witnessed the first ${latest.size} at ${latest.time}.`,
    given === undefined
      ? 'Without an earlier checkpoint that was kept elsewhere, truncation cannot be ruled out.'
      : `The log extends the checkpoint of size ${given.size}, which rules out truncation up to there.`
  ]
    .filter((sentence) => sentence !== undefined)
    .join(' ')
}

function checkEntry(store: Store, { index, cid, type, trace }: Entry, verify: VerifySignature): void {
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
}
