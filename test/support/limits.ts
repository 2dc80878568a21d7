import { onTestFinished } from 'vitest'

/** Changes entries of a table of limits until the test ends. */
export function withLimits(table, changes) {
  const before = { ...table }
  Object.assign(table, changes)
  onTestFinished(() => void Object.assign(table, before))
}
