import { copyFileSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { CarBufferReader } from '@ipld/car/buffer-reader'
import { expect, test } from 'vitest'
import { writeCar } from '../../src/evidence/car.js'
import { readSeed } from '../../src/identity/key-file.js'
import { restoreBackup } from '../../src/node/backup.js'
import { openHistory } from '../../src/node/offline.js'
import { backupOf } from '../../src/store/backup.js'
import { openStore } from '../store/fixture.js'
import { codeOf } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { aborted, collect, gate, pair, startNode, verified } from '../support/nodes.js'
import { secret } from './fixture.js'

const passphrase = 'correct horse battery'

test('a running node is restored as it was when the backup began, under a new epoch', async () => {
  const { provider, agent } = await pair()
  const running = gate()
  await provider.provide({ name: 'text.wait' }, (_, task) => (running.open(), aborted(task.signal)))
  await agent.call('text.shout', 'hello')
  const [done] = (await provider.tasks()).tasks
  const open = await agent.submit('text.wait', 'for ever')
  await running.opened
  const [file, networkKey] = [secret(2_500_000), secret(32)]
  await provider.put(file, { label: 'scan', type: 'image/png' })
  const { store, files } = provider.parts
  await store.commit({ records: [{ table: 'overlay', name: 'secret', value: networkKey }] })
  const before = await provider.log.checkpoint()
  const { size } = store.head

  const seed = await readSeed(provider.dir)
  const backup = backupOf(store, files, seed).backup({ passphrase })
  const pieces = [(await backup.next()).value]
  await agent.call('text.shout', 'later')
  await provider.put('later')
  pieces.push(...(await collect(backup)))
  const whole = Buffer.concat(pieces)
  expect([seed, networkKey, file.subarray(0, 32)].map((bytes) => whole.includes(bytes))).toEqual([
    false,
    false,
    true
  ])
  const after = await provider.log.checkpoint()
  await provider.stop({ drain: 0 })

  const dir = join(tempFolder(), 'new')
  expect(await codeOf(restoreBackup(dir, whole, { passphrase: 'another passphrase' }))).toBe('NOT_ALLOWED')
  expect(await restoreBackup(dir, Readable.from(pieces), { passphrase })).toEqual({
    did: provider.did,
    time: expect.any(String),
    log: size,
    files: 1,
    abandoned: [open]
  })
  expect(statSync(join(dir, 'identity.key')).mode & 0o777).toBe(0o600)
  expect(await codeOf(restoreBackup(dir, whole, { passphrase }))).toBe('CONFLICT')

  const restored = await startNode({ dir })
  expect(restored.did).toBe(provider.did)
  expect(restored.parts.store.owner.epoch).not.toBe(store.owner.epoch)
  expect(await restored.log.verify({ checkpoint: before })).toMatchObject({ size, extends: size })
  expect(await codeOf(restored.log.verify({ checkpoint: after }))).toBe('STORE_DAMAGED')
  expect((await verified(restored, done.trace)).tasks).toMatchObject([{ payloads: 'included' }])
  expect(Buffer.concat(await collect(await restored.get('scan'))).equals(file)).toBe(true)
  expect(Buffer.from(restored.parts.store.record('overlay', 'secret')).equals(networkKey)).toBe(true)
  // The first node signed a receipt for it as it stopped. A second would contradict that one.
  expect((await restored.tasks()).tasks).toMatchObject([{ id: open, status: 'open' }, { id: done.id }])
  expect(await restored.erase(open)).toMatchObject({ payloads: 1 })
})

test('a stopped folder is backed up without its key, and no changed backup is restored', async () => {
  const { dir, store, fill } = await openStore()
  await fill(2)
  await store.close()
  const history = await openHistory(dir)
  const refusals = [undefined, {}, { passphrase: 'short' }, { passphrase, key: false }, { key: true }]
  for (const options of refusals)
    expect(await codeOf(collect(history.backup(options)))).toBe('INVALID_ARGUMENT')
  const pieces = await collect(history.backup({ key: false }))
  await history.close()
  const whole = Buffer.concat(pieces)

  const target = tempFolder()
  expect(await codeOf(restoreBackup(target, whole))).toBe('INVALID_ARGUMENT')
  copyFileSync(join((await openStore()).dir, 'identity.key'), join(target, 'identity.key'))
  expect(await codeOf(restoreBackup(target, whole))).toBe('WRONG_PARTY')
  copyFileSync(join(dir, 'identity.key'), join(target, 'identity.key'))

  const changed = [
    whole.subarray(0, -1),
    Buffer.concat(pieces.slice(0, -1)),
    Buffer.concat([whole, pieces.at(-1)])
  ]
  // In every section: its length, its CID's codec and hash, and its data.
  for (const [index, piece] of pieces.entries()) {
    for (const offset of [0, 2, 3, 20, piece.length - 1]) {
      const bad = Buffer.from(piece)
      bad[offset] ^= 1
      changed.push(Buffer.concat(pieces.with(index, bad)))
    }
  }
  const [root, ...blocks] = CarBufferReader.fromBytes(whole).blocks()
  for (const index of blocks.keys()) changed.push(writeCar(root, blocks.toSpliced(index, 1)))
  for (const bytes of changed) {
    expect(await codeOf(restoreBackup(target, bytes))).toMatch(/^(MALFORMED|INVALID_EVIDENCE)$/)
    expect(readdirSync(target)).toEqual(['identity.key'])
  }
  await restoreBackup(target, whole)
  expect(await (await openStore(target)).history.log.verify()).toMatchObject({ size: 2 })
})
