import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import { carHeader, carSection } from '../evidence/car.js'
import { withLinked } from '../evidence/links.js'
import { Frontier } from '../evidence/merkle.js'
import { checkOptions, invalidArgument } from '../objects/arguments.js'
import type { Block } from '../objects/block.js'
import { type Envelope, MESSAGE_TYPES } from '../objects/envelope.js'
import { STORE_LIMITS } from '../objects/limits.js'
import type { Notary } from '../objects/notary.js'
import { payloadsOf } from './holdings.js'
import { checkpointOf } from './log-proofs.js'
import { csvOf, jsonLinesOf } from './log-rows.js'
import { ENTRY_FILTER, scanLog } from './log-scan.js'
import { SeenBlocks } from './seen-blocks.js'
import type { Store } from './store.js'
import type { EntryFilter, ExportOptions } from './views.js'

export async function* exportLog(
  store: Store,
  notary: Notary,
  options: ExportOptions
): AsyncGenerator<Uint8Array> {
  checkOptions('log.export', options, [...ENTRY_FILTER, 'format', 'payloads'])
  const { format = 'car', payloads = false, ...filter } = options
  if (typeof payloads !== 'boolean') throw invalidArgument('payloads must be true or false')
  if (!['car', 'jsonl', 'csv'].includes(format))
    throw invalidArgument(`format must be car, jsonl or csv, not ${JSON.stringify(format)}`)

  function write(source: Store): AsyncGenerator<Uint8Array> {
    if (format !== 'car') return (format === 'csv' ? csvOf : jsonLinesOf)(source, filter, payloads)
    const isWhole = !payloads && Object.values(filter).every((value) => value === undefined)
    return isWhole ? wholeLog(source, notary) : extract(source, notary, filter, payloads)
  }
  // Envelopes never change or go, so only payloads need the store to stand still.
  yield* payloads ? store.frozen(write) : write(store)
}

/** The file's digest is the log's own root, so the export needs one pass and no memory. */
async function* wholeLog(store: Store, notary: Notary): AsyncGenerator<Uint8Array> {
  const { head } = store
  const checkpoint = checkpointOf(store, notary.signer, head)
  const root = notary.seal('Evidence', {
    body: { scope: 'log', blocks: head.size, digest: head.root(), checkpoint }
  })
  yield carHeader(root.cid)
  yield carSection(root)
  for (let index = 0; index < head.size; index++) yield carSection(store.envelopeAt(index, MESSAGE_TYPES))
}

/** The root comes first and signs what follows, so the blocks are walked twice. */
async function* extract(
  store: Store,
  notary: Notary,
  filter: EntryFilter,
  payloads: boolean
): AsyncGenerator<Uint8Array> {
  const { size } = store.head
  const recent = new LRUCache<string, Envelope>({
    maxSize: STORE_LIMITS.linkedBytes,
    sizeCalculation: ({ bytes }) => bytes.length
  })

  function load(cid: CID): Envelope {
    const envelope = recent.get(cid.toString()) ?? store.envelope(cid, MESSAGE_TYPES)
    recent.set(cid.toString(), envelope)
    return envelope
  }

  async function* blocks(): AsyncGenerator<Block> {
    const seen = new SeenBlocks()
    try {
      for await (const entry of scanLog(store, filter, { size })) {
        for (const envelope of withLinked([entry.cid], load)) {
          if (!(await seen.add(envelope.cid))) continue
          yield envelope
          for (const { payload } of payloads ? payloadsOf(store, envelope) : []) {
            if (await seen.add(payload.cid)) yield payload
          }
        }
      }
    } finally {
      await seen.close()
    }
  }

  const tree = new Frontier()
  for await (const { cid } of blocks()) tree.append(cid.bytes)
  const root = notary.seal('Evidence', { body: { scope: 'extract', blocks: tree.size, digest: tree.root() } })
  yield carHeader(root.cid)
  yield carSection(root)
  for await (const block of blocks()) yield carSection(block)
}
