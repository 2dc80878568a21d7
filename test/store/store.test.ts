import {
  chmodSync,
  copyFileSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { checkInclusion } from '../../src/evidence/inclusion.js'
import { verifyEvidence } from '../../src/evidence/index.js'
import { nativeEd25519 } from '../../src/identity/native-ed25519.js'
import { openHistory } from '../../src/node/offline.js'
import { openDatabase } from '../../src/store/disk.js'
import { historyOf } from '../../src/store/history.js'
import { KEYS } from '../../src/store/keys.js'
import { proveInclusion } from '../../src/store/log-proofs.js'
import { rekey } from '../../src/store/ownership.js'
import { Store } from '../../src/store/store.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { beforeWrites } from '../support/syncs.js'
import { rootOf } from '../vectors/forge.mjs'
import { SHOUT, shout, startNode } from '../support/nodes.js'
import { openStore, tamper } from './fixture.js'

async function closedStore(entries = 40) {
  const opened = await openStore()
  const envelopes = await opened.fill(entries)
  const checkpoint = await opened.history.log.checkpoint()
  await opened.store.close()
  return { ...opened, envelopes, checkpoint }
}

describe('the log', () => {
  test('goes on across restarts as one RFC 6962 tree, with a proof for every entry', async () => {
    const { dir, envelopes, checkpoint } = await closedStore(37)
    const { store, signer, fill, history } = await openStore(dir)
    envelopes.push(...(await fill(33)))
    expect(await history.log.verify({ checkpoint })).toEqual({
      size: 70,
      root: rootOf(envelopes).toString('base64'),
      extends: 37,
      verdict: expect.stringContaining('extends the checkpoint of size 37')
    })
    for (const [index, envelope] of envelopes.entries()) {
      const proof = proveInclusion(store, signer, envelope.cid)
      expect([proof.index, checkInclusion(proof, envelope, nativeEd25519.verify).size]).toEqual([index, 70])
    }
  })

  test('goes on under a new key, and still extends the checkpoints of the old one', async () => {
    const node = await startNode()
    await node.provide(SHOUT, shout)
    await node.call('text.shout', 'hello')
    const [checkpoint, usage] = [await node.log.checkpoint(), await node.usage()]
    await node.stop()
    const { notary, history: stranger } = await openStore()
    const database = await openDatabase(node.dir, { create: false })
    onTestFinished(() => database.close())
    await rekey(database, notary.did)
    const history = historyOf(await Store.open(database, notary.did), notary)
    expect(await history.log.verify({ checkpoint })).toHaveProperty('extends')
    expect([await history.usage(), usage.length]).toEqual([usage, 2])
    expect(await codeOf(stranger.log.verify({ checkpoint }))).toBe('INVALID_ARGUMENT')
  })

  test('takes an envelope once, in one batch or in several', async () => {
    const { store, intent, append } = await openStore()
    const envelope = intent()
    await Promise.all([append(envelope, { ...envelope }), append({ ...envelope })])
    await append({ ...envelope })
    expect(store.head.size).toBe(1)
  })

  test('concurrent commits share one sync', async () => {
    const { store, intent, append } = await openStore()
    let writes = 0
    beforeWrites(() => void writes++)
    await Promise.all(Array.from({ length: 100 }, () => append(intent())))
    expect([writes, store.head.size]).toEqual([1, 100])
  })

  test('a failed write is an error for all who follow, and loses nothing that was acknowledged', async () => {
    const { dir, store, intent, append, fill } = await openStore()
    const kept = await fill(3)
    let full = true
    beforeWrites(() => {
      if (full) throw new Error('No space left on device')
    })
    expect(await failure(append(intent()))).toMatchObject({
      code: 'STORE_FAILED',
      message: expect.stringContaining('No space')
    })
    full = false
    expect(await codeOf(append(intent()))).toBe('STORE_FAILED')
    await store.close()
    expect(await (await openStore(dir)).history.log.verify()).toEqual({
      size: 3,
      root: rootOf(kept).toString('base64'),
      verdict: expect.stringContaining('truncation cannot be ruled out')
    })
  })

  test.for([0, 5])('of %i entries exports as a file that verifies', async (size) => {
    const { history, fill } = await openStore()
    await fill(size)
    const pieces = []
    for await (const piece of history.log.export()) pieces.push(piece)
    expect(await verifyEvidence(Buffer.concat(pieces))).toMatchObject({ envelopes: size, log: { size } })
  })
})

describe('log verify finds', () => {
  const swap = (database, one, other) => {
    database.put(one, database.get(other))
    database.put(other, database.get(one))
  }

  test.for(
    Object.entries({
      'a changed envelope': (database) => {
        const row = Buffer.from(database.get(KEYS.entry(7)))
        row[row.length - 1] ^= 1
        database.put(KEYS.entry(7), row)
      },
      'an envelope that cannot be looked up': (database, envelopes) =>
        database.del(KEYS.place(envelopes[7].cid)),
      'entries that an index lacks': (database, [{ sender }]) => database.del(KEYS.byPeer(sender, 0)),
      'a dropped entry': (database) => database.del(KEYS.entry(39)),
      'two entries swapped': (database) => swap(database, KEYS.entry(3), KEYS.entry(4)),
      'two entries swapped, with their positions': (database, envelopes) => {
        swap(database, KEYS.entry(37), KEYS.entry(38))
        swap(database, KEYS.place(envelopes[37].cid), KEYS.place(envelopes[38].cid))
      },
      'a changed node of the tree': (database) => database.put(KEYS.subtree(4, 1), Buffer.alloc(32))
    })
  )('%s', async ([, change]) => {
    const { dir, envelopes } = await closedStore()
    await tamper(dir, (database) => change(database, envelopes))
    expect(await codeOf((await openStore(dir)).history.log.verify())).toBe('STORE_DAMAGED')
  })

  test('a log that was cut short or rewritten, but only against a checkpoint', async () => {
    const { dir } = await closedStore(10)
    const head = await tamper(dir, (database) => database.get(KEYS.head))
    const longer = await openStore(dir)
    await longer.fill(5)
    const checkpoint = await longer.history.log.checkpoint()
    await longer.store.close()
    await tamper(dir, (database) => database.put(KEYS.head, head))
    const { history, fill } = await openStore(dir)
    expect(await history.log.verify()).toMatchObject({ size: 10 })
    expect((await failure(history.log.verify({ checkpoint }))).message).toContain('cut short')
    await fill(6)
    expect((await failure(history.log.verify({ checkpoint }))).message).toContain(
      'not the ones that the checkpoint signs'
    )
  })
})

describe('the data folder', () => {
  test('keeps its key in a file of mode 0600, and mends a looser one', async () => {
    const { dir, signer } = await closedStore(0)
    const key = join(dir, 'identity.key')
    expect(statSync(key).mode & 0o777).toBe(0o600)
    chmodSync(key, 0o644)
    writeFileSync(key, `\ufeff${readFileSync(key, 'utf8').replaceAll('\n', '\r\n')}\r\n`)
    expect((await openStore(dir)).signer.did).toBe(signer.did)
    expect(statSync(key).mode & 0o777).toBe(0o600)
  })

  test('is for one node at a time, by whichever path', async () => {
    const { dir } = await openStore()
    const alias = join(tempFolder(), 'alias')
    symlinkSync(dir, alias)
    expect(await codeOf(openStore(alias))).toBe('STORE_LOCKED')
    expect(await codeOf(openStore(dir))).toBe('STORE_LOCKED')
  })

  test('is not made by a reader', async () => {
    const dir = tempFolder()
    expect(await codeOf(openHistory(dir))).toBe('NOT_FOUND')
    expect(readdirSync(dir)).toEqual([])
  })

  test.for(
    Object.entries({
      missing: (key) => rmSync(key),
      garbled: (key) => writeFileSync(key, 'not a key'),
      "another node's": async (key) => copyFileSync(join((await closedStore(0)).dir, 'identity.key'), key)
    })
  )('whose key is %s gets no new one', async ([, spoil]) => {
    const { dir } = await closedStore(2)
    const key = join(dir, 'identity.key')
    const content = readFileSync(key)
    await spoil(key)
    expect(await failure(openStore(dir))).toMatchObject({
      code: 'STORE_DAMAGED',
      message: expect.stringContaining('identity.key')
    })
    writeFileSync(key, content)
    expect((await openStore(dir)).store.head.size).toBe(2)
  })
})
