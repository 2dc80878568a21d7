import { LRUCache } from 'lru-cache'

type Options<Value extends {}> = Pick<LRUCache.OptionsBase<string, Value, unknown>, 'ttl' | 'dispose'>

/** Keeps the `most` entries that were used last. It grows as it fills, where `max` would allocate it all at once. */
export function lruTable<Value extends {}>(most: number, options?: Options<Value>): LRUCache<string, Value> {
  return new LRUCache({ ...options, maxSize: most, sizeCalculation: () => 1 })
}
