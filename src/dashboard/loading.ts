import { useEffect, useRef, useState } from 'preact/hooks'
import { type Fault, faultOf } from './api.js'

export interface Loaded<Value> {
  value?: Value
  fault?: Fault
  reload(): void
}

/**
 * Loads anew when `key` changes. When `revision` does, the old value stays until the new one is there, and
 * changes that come during a load are folded into one more.
 */
export function useLoaded<Value>(
  key: string,
  load: (signal: AbortSignal) => Promise<Value>,
  revision?: unknown
): Loaded<Value> {
  const [state, setState] = useState<{ key: string; value?: Value; fault?: Fault }>({ key })
  const latest = useRef({ load, refresh: () => {}, revision })
  latest.current.load = load

  useEffect(() => {
    const leaving = new AbortController()
    const { signal } = leaving
    let [busy, wanted] = [false, false]
    async function refresh(): Promise<void> {
      wanted = true
      if (busy) return
      for (busy = true; wanted && !signal.aborted;) {
        wanted = false
        try {
          const value = await latest.current.load(signal)
          if (!signal.aborted) setState({ key, value })
        } catch (error) {
          if (!signal.aborted)
            setState((old) => ({ ...(old.key === key && old), key, fault: faultOf(error) }))
        }
      }
      busy = false
    }
    Object.assign(latest.current, { refresh, revision })
    void refresh()
    return () => leaving.abort()
  }, [key])

  useEffect(() => {
    if (latest.current.revision === revision) return
    latest.current.revision = revision
    latest.current.refresh()
  }, [revision])

  return { ...(state.key === key && state), reload: () => latest.current.refresh() }
}

export interface Action<Value> {
  busy: boolean
  value?: Value
  fault?: Fault
  /** Does nothing while the last one is under way. */
  run(work: () => Promise<Value>): void
}

/** What a button sets off. */
export function useAction<Value = void>(): Action<Value> {
  const [state, setState] = useState<Omit<Action<Value>, 'run'>>({ busy: false })
  const busy = useRef(false)
  async function run(work: () => Promise<Value>): Promise<void> {
    if (busy.current) return
    busy.current = true
    setState({ busy: true })
    try {
      setState({ busy: false, value: await work() })
    } catch (error) {
      setState({ busy: false, fault: faultOf(error) })
    }
    busy.current = false
  }
  return { ...state, run: (work) => void run(work) }
}

/** False while the tab is in the background, where it should hold no connection. */
export function useInView(): boolean {
  const [inView, setInView] = useState(!document.hidden)
  useEffect(() => {
    const follow = (): void => setInView(!document.hidden)
    document.addEventListener('visibilitychange', follow)
    return () => document.removeEventListener('visibilitychange', follow)
  }, [])
  return inView
}
