import { onTestFinished, vi } from 'vitest'
import { Journal } from '../../src/store/journal.js'

/** Runs `before` ahead of every write to a real store's journal. It may wait, or throw. */
export function beforeWrites(before) {
  const { append } = Journal.prototype
  const spy = vi.spyOn(Journal.prototype, 'append').mockImplementation(async function (...record) {
    await before({ location: this.folder })
    return append.apply(this, record)
  })
  onTestFinished(() => spy.mockRestore())
}

/** Holds back the writes of the store in `dir`, each until it is let through. */
export function holdWrites(dir) {
  const gate = {
    holding: false,
    held: [],
    next: () => gate.held.shift()(),
    open() {
      gate.holding = false
      while (gate.held.length > 0) gate.next()
    }
  }
  beforeWrites(({ location }) => {
    return gate.holding && location.startsWith(dir)
      ? new Promise((resolve) => gate.held.push(resolve))
      : undefined
  })
  onTestFinished(gate.open)
  return gate
}
