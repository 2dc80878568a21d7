import { fileURLToPath } from 'node:url'
import { expect } from 'vitest'

const PROMISE = `Version 1 is a promise: what this snapshot holds keeps its name and its meaning for good.
If your change removes, renames or narrows something, or makes it required, undo it.
If it only adds or rewords, that is promised too: check the names, then run the test again with -u`

export const expectPromised = (name, text) =>
  expect(text, PROMISE).toMatchFileSnapshot(fileURLToPath(new URL(`snapshots/${name}`, import.meta.url)))
