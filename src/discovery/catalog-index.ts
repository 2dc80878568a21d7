import type { Entry } from './entry.js'
import { keysOf, providerKey } from './keys.js'
import { firstIndex } from './order.js'

/** The entries under one key. They are put in order only when they are read, and a reader's array never changes. */
class Postings {
  size = 0
  #sorted: Entry[] = []
  #added: Entry[] = []

  add(entry: Entry): void {
    // Most keys have one entry, for which `push` would set aside room for 17.
    if (this.size === 0) this.#sorted = [entry]
    else this.#added.push(entry)
    this.size++
  }

  /** One of the entries is no longer listed. Such entries are cleared out in bulk. */
  forget(): void {
    this.size--
    if (this.#sorted.length + this.#added.length <= 1.25 * this.size) return
    this.#sorted = this.#sorted.filter((entry) => entry.listed)
    this.#added = this.#added.filter((entry) => entry.listed)
  }

  sorted(): Entry[] {
    if (this.#added.length === 0) return this.#sorted
    const old = this.#sorted
    const merged: Entry[] = []
    let copied = 0
    const copyUpTo = (end: number): void => {
      for (const entry of old.slice(copied, end)) merged.push(entry)
      copied = end
    }
    for (const entry of this.#added.sort((one, other) => (one.key < other.key ? -1 : 1))) {
      copyUpTo(firstIndex(old, ({ key }) => key > entry.key))
      merged.push(entry)
    }
    this.#added = []
    return (this.#sorted = merged.concat(old.slice(copied)))
  }
}

/** Listed entries by key, in the order of results, so that a page costs its own length however broad the query. */
export class CatalogIndex {
  readonly #postings = new Map<string, Postings>()

  add(entry: Entry): void {
    for (const key of indexKeys(entry)) {
      const postings = this.#postings.get(key) ?? new Postings()
      postings.add(entry)
      this.#postings.set(key, postings)
    }
  }

  /** The entry has just stopped being listed. */
  remove(entry: Entry): void {
    for (const key of indexKeys(entry)) {
      const postings = this.#postings.get(key)
      postings?.forget()
      if (postings?.size === 0) this.#postings.delete(key)
    }
  }

  count(keys: string[]): number {
    return keys.reduce((sum, key) => sum + (this.#postings.get(key)?.size ?? 0), 0)
  }

  /** The entries under any of `keys` that sort after `after`, each once. The catalog may change meanwhile. */
  *read(keys: string[], after = ''): Generator<Entry> {
    const heads = keys.map((key) => {
      const entries = this.#postings.get(key)?.sorted() ?? []
      return { entries, at: firstIndex(entries, (entry) => entry.key > after) }
    })
    for (;;) {
      let next: Entry | undefined
      for (const head of heads) {
        while (head.entries[head.at]?.listed === false) head.at++
        const entry = head.entries[head.at]
        if (entry !== undefined && (next === undefined || entry.key < next.key)) next = entry
      }
      if (next === undefined) return
      for (const head of heads) if (head.entries[head.at] === next) head.at++
      yield next
    }
  }
}

function indexKeys({ listing }: Entry): Set<string> {
  return keysOf(listing).add(providerKey(listing.provider))
}
