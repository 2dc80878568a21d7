import type { CID } from 'multiformats/cid'
import { writeCar } from '../evidence/car.js'
import { committedPayloads } from '../evidence/commitments.js'
import { compileDossiers, type Dossier } from '../evidence/dossier.js'
import { withLinked } from '../evidence/links.js'
import { rootOf } from '../evidence/merkle.js'
import { denialsOf, reportTask } from '../evidence/report.js'
import { type Block, blockOf, parseCid } from '../objects/block.js'
import { type Envelope, MESSAGE_TYPES } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import type { Payload } from '../objects/generated/types.js'
import type { Notary } from '../objects/notary.js'
import { hasShape } from '../objects/shape.js'
import { isErased } from './expiry.js'
import { showEntry } from './log-scan.js'
import type { Entry } from './rows.js'
import { envelopeIn, type Store } from './store.js'
import type { Choice, History, TraceView } from './views.js'

async function collect(
  store: Store,
  id: string
): Promise<{ trace: string; envelopes: Envelope[]; entries: Map<string, Entry>; overlay: string }> {
  const trace = traceOf(store, id)
  // In a long log, each look-up of a CID is in another table. So none is made twice, or for the trace's own.
  const entries = new Map<string, Entry & Block>()
  if (trace !== undefined) {
    for await (const entry of store.traceEntries(trace)) entries.set(entry.cid.toString(), entry)
  }
  function load(cid: CID): Envelope {
    const entry = entries.get(cid.toString()) ?? store.entryOf(cid)
    if (entry === undefined) return store.envelope(cid, MESSAGE_TYPES)
    entries.set(cid.toString(), entry)
    return envelopeIn(entry, MESSAGE_TYPES)
  }
  const envelopes = withLinked(
    [...entries.values()].map(({ cid }) => cid),
    load
  )
  // A Policy may have been issued in another overlay.
  const first = envelopes.find((envelope) => envelope.trace !== undefined)
  if (trace === undefined || first === undefined) {
    throw new PervasiveError('NOT_FOUND', `This node's log has no trace, task or receipt ${id}`)
  }
  return { trace, envelopes, entries, overlay: first.overlay }
}

function traceOf(store: Store, id: string): string | undefined {
  const text = String(id).trim()
  if (hasShape('TraceId', text.toLowerCase())) return text.toLowerCase()
  const cid = parseCid(text)
  if (cid !== undefined) return store.findEnvelope(cid, MESSAGE_TYPES)?.trace
  const message = `${JSON.stringify(id)} is neither a trace id (32 hex digits) nor the CID of a task or receipt`
  throw new PervasiveError('INVALID_ARGUMENT', message)
}

export async function viewTrace(store: Store, id: string): Promise<TraceView> {
  const { trace, envelopes, entries } = await collect(store, id)
  const events = [...entries.values()].sort((one, other) => one.index - other.index).map(showEntry)
  const tasks = compileDossiers(envelopes, 'required').map((dossier) => {
    const selection = store.linked('selection', dossier.offer.cid.toString())
    const choice = selection && showChoice(store.envelope(selection, ['Selection']))
    const span = store.record('span', dossier.task.cid.toString())
    return {
      ...reportTask(dossier, holdsPayloads(store, dossier, entries.has(dossier.task.cid.toString()))),
      ...(choice && { choice }),
      ...(span && { callerSpan: Buffer.from(span).toString('hex') })
    }
  })
  return { trace, events, tasks, denials: denialsOf(envelopes) }
}

/** A task is logged with its data, and loses it only by erasure. What others delegated is not in the log. */
export function holdsPayloads(
  store: Store,
  { task }: Dossier,
  isLogged = store.position(task.cid) !== undefined
): boolean {
  return isLogged && !isErased(store, task.cid)
}

export function payloadsOf(store: Store, id: string): Awaited<ReturnType<History['payloads']>> {
  const task = parseCid(id)
  const dossier = task && store.dossier(task)
  if (dossier?.ending?.type !== 'TaskDone' || isErased(store, dossier.task.cid)) return undefined
  const chain = (last: CID | undefined): Payload['content'][] | undefined => {
    const contents = []
    for (let cid = last; cid !== undefined;) {
      const payload = store.findPayload(dossier.task.cid, cid)
      if (payload === undefined) return undefined
      contents.push(payload.content)
      cid = payload.previous
    }
    return contents.reverse()
  }
  const [input, output] = [chain(dossier.task.body.input), chain(dossier.ending.body.output)]
  return input && output && { input, output }
}

function showChoice({ links, body }: Envelope<'Selection'>): Choice {
  const bids = body.bids.map((bid) => ({
    ...bid,
    offer: bid.offer.toString(),
    chosen: bid.offer.equals(links.offer)
  }))
  return { weights: body.weights, bids }
}

export async function exportTrace(
  store: Store,
  notary: Notary,
  id: string,
  payloads: boolean
): Promise<Uint8Array> {
  const { trace, envelopes, overlay } = await collect(store, id)
  const attachments = compileDossiers(envelopes, 'required').flatMap((dossier) => {
    const proof = dossier.ending && store.record('proof', dossier.ending.cid.toString())
    const task = dossier.task.cid
    const find = (cid: CID): Block | undefined => store.findPayload(task, cid)
    const data = payloads && !isErased(store, task) ? committedPayloads(dossier, find).blocks : []
    return proof === undefined ? data : [...data, blockOf(proof)]
  })
  const blocks = [
    ...new Map([...envelopes, ...attachments].map((block) => [block.cid.toString(), block])).values()
  ]
  const body = {
    scope: 'trace' as const,
    blocks: blocks.length,
    digest: rootOf(blocks.map(({ cid }) => cid.bytes))
  }
  return writeCar(notary.in(overlay).seal('Evidence', { trace, body }), blocks)
}
