import { LRUCache } from 'lru-cache'
import type { CID } from 'multiformats/cid'
import { invalidArgument } from '../objects/arguments.js'
import { decode, encode, parseCid } from '../objects/block.js'
import { PervasiveError } from '../objects/errors.js'
import type { StoredLabel } from '../objects/generated/types.js'
import { OBJECT_LIMITS } from '../objects/limits.js'
import { hasShape, shaped } from '../objects/shape.js'
import type { NamedValue } from '../store/change.js'
import { KEYS, RANGES } from '../store/keys.js'
import type { Store } from '../store/store.js'

export function labelIn(text: string): string {
  return text.replace(/^cid:/, '')
}

export function checkLabel(given: unknown): string {
  const label = typeof given === 'string' ? labelIn(given) : undefined
  if (hasShape('Label', label) && label.isWellFormed() && parseCid(label) === undefined) return label
  throw invalidArgument('A label is one line of up to 200 characters that is not itself a CID')
}

export function unknownLabel(what: string, text: string): PervasiveError {
  const message = `${JSON.stringify(labelIn(text))} is neither a CID nor the label of ${what} on this node`
  return new PervasiveError('NOT_FOUND', message)
}

/** This node's own names for public objects and contracts. The caller makes one change at a time. */
export class Labels {
  /** Every call by name asks whether the name is a label, and must not read the disk for that. */
  readonly #names = new Set<string>()
  readonly #read = new LRUCache<string, StoredLabel>({ maxSize: OBJECT_LIMITS.labelCacheBytes })

  constructor(private readonly store: Store) {}

  async start(): Promise<void> {
    const skip = KEYS.record('public', 'label/').length
    for await (const key of this.store.keys(RANGES.records('public', 'label')))
      this.#names.add(key.toString('utf8', skip))
  }

  get(text: string): StoredLabel | undefined {
    const label = labelIn(text)
    if (!this.#names.has(label)) return undefined
    const known = this.#read.get(label)
    const bytes = known === undefined ? this.store.record('public', `label/${label}`) : undefined
    if (bytes === undefined) return known
    const stored = shaped('StoredLabel', decode(bytes, `Label ${label}`, Infinity), 'STORE_DAMAGED')
    this.#read.set(label, stored, { size: bytes.length })
    return stored
  }

  /** The labels of each object, by its CID. */
  ofObjects(): Map<string, string[]> {
    const labels = new Map<string, string[]>()
    for (const label of [...this.#names].sort()) {
      const cid = this.get(label)?.object?.toString()
      if (cid !== undefined) labels.set(cid, [...(labels.get(cid) ?? []), label])
    }
    return labels
  }

  /** `records` are written together with it. */
  async set(label: string, target: Omit<StoredLabel, 'version'>, records: NamedValue[] = []): Promise<void> {
    if (!this.#names.has(label) && this.#names.size >= OBJECT_LIMITS.labels)
      throw new PervasiveError('TOO_LARGE', `A node keeps ${OBJECT_LIMITS.labels} labels. Remove some.`)
    const value = encode({ version: 1, ...target } satisfies StoredLabel)
    await this.store.commit({ records: [...records, { table: 'public', name: `label/${label}`, value }] })
    this.#read.delete(label)
    this.#names.add(label)
  }

  /** `records` are written together with that. */
  async remove(labels: string[], records: NamedValue[] = []): Promise<void> {
    const gone = labels.map((label): NamedValue => ({
      table: 'public',
      name: `label/${label}`,
      value: undefined
    }))
    await this.store.commit({ records: [...records, ...gone] })
    for (const label of labels) {
      this.#read.delete(label)
      this.#names.delete(label)
    }
  }

  /** The CID that `text` is, or the object that it labels. */
  objectCid(text: string): CID | undefined {
    return parseCid(text) ?? this.get(text)?.object
  }
}
