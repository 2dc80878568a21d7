import { expect, test } from 'vitest'
import { shrinkHeap } from '../../src/system/heap.js'

test('garbage is collected on request', async () => {
  const garbage = new WeakRef({})
  // A new reference holds its target until the current job has ended.
  await new Promise(setImmediate)
  await shrinkHeap()
  expect(garbage.deref()).toBeUndefined()
})
