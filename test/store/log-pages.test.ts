import { describe, expect, onTestFinished, test } from 'vitest'
import { OPERATIONS_LIMITS } from '../../src/objects/limits.js'
import { collect, SHOUT, shout, startNode } from '../support/nodes.js'

async function pagesOf(page, field) {
  const pages = []
  let cursor
  do {
    const { [field]: items, next } = await page(cursor)
    pages.push(items)
    cursor = next
  } while (cursor !== undefined)
  return pages
}

describe('pages', () => {
  test('have each entry and each trace once, newest first, however little one page may look at', async () => {
    const node = await startNode()
    await node.provide(SHOUT, shout)
    await node.provide({ name: 'twice', idempotent: true }, async (text, task) => {
      await task.call('text.shout', text)
      return (await task.call('text.shout', text)).output
    })
    const roots = []
    for (const name of ['twice', 'text.shout', 'twice']) roots.unshift((await node.call(name, 'a')).receipt)
    await node.call('text.shout', 'a', { trace: roots.at(-1).trace })
    const all = (await collect(node.log.list())).reverse()

    const { pageScan } = OPERATIONS_LIMITS
    onTestFinished(() => void Object.assign(OPERATIONS_LIMITS, { pageScan }))
    for (const scan of [pageScan, 3]) {
      Object.assign(OPERATIONS_LIMITS, { pageScan: scan })
      const entries = (type) => pagesOf((cursor) => node.log.page({ type, cursor, limit: 5 }), 'entries')
      expect((await entries()).flat()).toEqual(all)
      const offers = await entries('Offer')
      expect(offers.flat()).toEqual(all.filter(({ type }) => type === 'Offer'))
      expect(offers).toHaveLength(Math.ceil(all.length / scan))
      const traces = await pagesOf((cursor) => node.traces({ cursor, limit: 2 }), 'traces')
      expect(traces.flat().map(({ id }) => id)).toEqual(roots.map(({ task }) => task))
    }
  })
})

test('following the log ends when the reader leaves', async () => {
  const node = await startNode()
  const leaving = new AbortController()
  const followed = collect(node.log.follow({ signal: leaving.signal }))
  leaving.abort()
  await expect(followed).rejects.toMatchObject({ code: 'CANCELLED' })
})
