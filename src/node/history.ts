import type { Notary } from '../objects/notary.js'
import { historyOf } from '../store/history.js'
import type { Store } from '../store/store.js'
import type { History, TraceView } from '../store/views.js'

type ShownTrace = Omit<TraceView, 'tasks'> & { tasks: Omit<TraceView['tasks'][number], 'callerSpan'>[] }

export interface ShownHistory extends History {
  /** @internal Users see the declaration in `History`, from which the build strips the spans. */
  trace(id: string): Promise<ShownTrace>
  /** @internal With the span from which each task was requested, which is kept for OTLP alone. */
  spannedTrace(id: string): Promise<TraceView>
}

/** The store's history, as a node shows it. */
export function shownHistory(store: Store, notary: Notary): ShownHistory {
  const history = historyOf(store, notary)
  return {
    ...history,
    async trace(id) {
      const view = await history.trace(id)
      return { ...view, tasks: view.tasks.map(({ callerSpan: _span, ...task }) => task) }
    },
    spannedTrace: history.trace
  }
}
