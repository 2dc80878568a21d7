import { Level } from 'level'
import { onTestFinished, vi } from 'vitest'

/** Runs `before` ahead of every batch that a real LevelDB writes. It may wait, or throw. */
export function beforeWrites(before) {
  const original = Level.prototype._chainedBatch
  const spy = vi.spyOn(Level.prototype, '_chainedBatch').mockImplementation(function () {
    const batch = original.call(this)
    const write = batch._write.bind(batch)
    batch._write = async (options) => {
      await before({ location: this.location, sync: options.sync })
      return write(options)
    }
    return batch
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
  beforeWrites(({ location, sync }) => {
    if (!sync) throw new Error('A batch was written without a sync')
    return gate.holding && location.startsWith(dir)
      ? new Promise((resolve) => gate.held.push(resolve))
      : undefined
  })
  onTestFinished(gate.open)
  return gate
}
