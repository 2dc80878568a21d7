/** Calls `listener` in place of ending the process, each time. Returns the function that undoes this. */
export function onSignals(signals: NodeJS.Signals[], listener: (signal: NodeJS.Signals) => void): () => void {
  for (const signal of signals) process.on(signal, listener)
  return () => signals.forEach((signal) => process.off(signal, listener))
}
