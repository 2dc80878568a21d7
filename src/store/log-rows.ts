import { isUtf8 } from 'node:buffer'
import { CID } from 'multiformats/cid'
import { isBytes, isRecord } from '../objects/data-model.js'
import { type Envelope, MESSAGE_TYPES } from '../objects/envelope.js'
import type { PayloadPart } from '../objects/generated/types.js'
import { partsOf } from '../objects/payload.js'
import { valueKind } from '../schema/media-type.js'
import { taskOf } from './change.js'
import { payloadsOf } from './holdings.js'
import { scanLog, showEntry } from './log-scan.js'
import type { Store } from './store.js'
import type { EntryFilter } from './views.js'

// The log for people and their tools: a row for each entry, and after it one for each part of its payloads.

// prettier-ignore
const ENTRY_COLUMNS = [
  'index', 'time', 'type', 'cid', 'trace', 'peer', 'sender', 'task', 'capability', 'status', 'error', 'amount', 'unit', 'decisions'
] as const
const PAYLOAD_COLUMNS = ['role', 'mediaType', 'encoding', 'data'] as const

type Column = (typeof ENTRY_COLUMNS)[number] | (typeof PAYLOAD_COLUMNS)[number]
type Cells = Partial<Record<Column, string | number | null>>

/** The columns whose text a peer chooses. */
const FREE_TEXT: readonly Column[] = ['capability', 'error', 'unit', 'decisions', 'mediaType', 'data']

export async function* jsonLinesOf(
  store: Store,
  filter: EntryFilter,
  payloads: boolean
): AsyncGenerator<Uint8Array> {
  for await (const { cells, envelope } of rowsOf(store, filter, payloads)) {
    const signed = envelope && {
      audience: envelope.audience,
      links: plain('links' in envelope ? envelope.links : undefined),
      body: plain(envelope.body),
      envelope: plain(envelope.bytes)
    }
    yield Buffer.from(`${JSON.stringify({ ...cells, ...signed })}\n`)
  }
}

export async function* csvOf(
  store: Store,
  filter: EntryFilter,
  payloads: boolean
): AsyncGenerator<Uint8Array> {
  const { stringify } = await import('csv-stringify/sync')
  const columns = [...ENTRY_COLUMNS, ...(payloads ? PAYLOAD_COLUMNS : [])]
  const options = { quoted_string: true, record_delimiter: 'windows', escape_formulas: true }
  // Without a byte order mark, a spreadsheet may not take the file for UTF-8.
  let header: string | undefined = stringify([columns], { ...options, bom: true })
  // The header waits for the first row, so that a bad filter fails before any output.
  for await (const { cells } of rowsOf(store, filter, payloads)) {
    yield Buffer.from((header ?? '') + stringify([columns.map((name) => asText(name, cells[name]))], options))
    header = undefined
  }
  if (header !== undefined) yield Buffer.from(header)
}

/** Text that starts with a letter is no formula and no number. Any other gets an apostrophe before it. */
function asText(column: Column, cell: Cells[Column]): Cells[Column] {
  if (typeof cell !== 'string') return cell
  const isUnsafe = FREE_TEXT.includes(column)
    ? /^\P{L}/u.test(cell)
    : column === 'trace' && /^\d+(e\d+)?$/.test(cell)
  return isUnsafe ? `'${cell}` : cell
}

async function* rowsOf(
  store: Store,
  filter: EntryFilter,
  payloads: boolean
): AsyncGenerator<{ cells: Cells; envelope?: Envelope }> {
  for await (const entry of scanLog(store, filter)) {
    const envelope = store.envelopeAt(entry.index, MESSAGE_TYPES)
    const place = { ...showEntry(entry), sender: envelope.sender, task: taskOf(envelope)?.toString() }
    yield { cells: { ...place, ...summaryOf(store, envelope) }, envelope }
    for (const { role, payload } of payloads ? payloadsOf(store, envelope) : []) {
      for (const part of partsOf(payload)) {
        const about = { type: 'Payload', cid: payload.cid.toString(), role, mediaType: part.type }
        yield { cells: { ...place, ...about, ...dataOf(part) } }
      }
    }
  }
}

function summaryOf(store: Store, envelope: Envelope): Cells {
  function termsOf(link: CID): Cells {
    const { links, body } = store.envelope(link, ['Offer'])
    const { name } = store.envelope(links.advert, ['AdvertiseCapability']).body.capability
    return { capability: name, amount: body.price.amount, unit: body.price.unit }
  }
  const decisions =
    envelope.type === 'TaskDone' || envelope.type === 'Denial'
      ? envelope.body.decisions?.map(({ rule, result }) => `${rule}: ${result}`).join(', ')
      : undefined

  switch (envelope.type) {
    case 'Offer':
      return termsOf(envelope.cid)
    case 'TaskStart':
      return termsOf(envelope.links.offer)
    case 'TaskDone': {
      const { status, error } = envelope.body
      return { ...termsOf(envelope.links.offer), status, error: error?.code, decisions }
    }
    case 'Denial':
      return { ...termsOf(envelope.links.offer), status: 'denied', decisions }
    case 'Refusal':
    case 'OutcomeUnknown':
      return { status: envelope.type === 'Refusal' ? 'refused' : 'unknown', error: envelope.body.code }
    default:
      return {}
  }
}

/** Text with control characters goes as base64, so that it does nothing in a terminal. */
function dataOf({ type, data, file }: PayloadPart): Cells {
  if (data === undefined) return { encoding: 'file', data: String(file) }
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length)
  const text = valueKind(type) !== 'bytes' && isUtf8(bytes) ? bytes.toString() : undefined
  return text === undefined || /[^\P{Cc}\t\n\r]/u.test(text)
    ? { encoding: 'base64', data: bytes.toString('base64') }
    : { encoding: 'text', data: text }
}

/** Links as text, and bytes as base64. */
function plain(value: unknown): unknown {
  if (value instanceof CID) return value.toString()
  if (isBytes(value)) return Buffer.from(value).toString('base64')
  if (Array.isArray(value)) return value.map(plain)
  if (!isRecord(value)) return value
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, plain(member)]))
}
