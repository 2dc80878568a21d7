import type { Store } from '../../store/store.js'

/** The id of the private overlay that the store's node belongs to. */
export function overlayOf(store: Store): string | undefined {
  return store.linked('overlay', 'id')?.toString()
}
