/** Calls `listener` in place of ending the process, each time. Returns the function that undoes this. */
export function onSignals(signals: NodeJS.Signals[], listener: (signal: NodeJS.Signals) => void): () => void {
  for (const signal of signals) process.on(signal, listener)
  return () => signals.forEach((signal) => process.off(signal, listener))
}

const undos = new Set<() => Promise<unknown>>()
let forget: (() => void) | undefined

/** Runs `undo` before SIGINT or SIGTERM ends the process. Returns the function that calls this off. */
export function beforeInterrupt(undo: () => Promise<unknown>): () => void {
  undos.add(undo)
  forget ??= onSignals(['SIGINT', 'SIGTERM'], (signal) => {
    forget?.()
    void Promise.allSettled([...undos].map((each) => each())).then(() => process.kill(process.pid, signal))
  })
  return () => {
    undos.delete(undo)
    if (undos.size > 0) return
    forget?.()
    forget = undefined
  }
}
