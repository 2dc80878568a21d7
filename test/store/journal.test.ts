import { randomBytes } from 'node:crypto'
import fs, { cpSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import fc from 'fast-check'
import { Level } from 'level'
import { expect, onTestFinished, test, vi } from 'vitest'
import { DISK_LIMITS } from '../../src/objects/limits.js'
import { deferred } from '../../src/objects/waiting.js'
import { openDatabase } from '../../src/store/disk.js'
import { encodeRecord } from '../../src/store/journal-records.js'
import { RANGES } from '../../src/store/keys.js'
import { Tables } from '../../src/store/tables.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { contentsOf } from './fixture.js'

const key = (name) => Buffer.from(name, 'latin1')
const fileIn = (dir, name) => join(dir, 'store', name)
/** Five of these do not fit in one journal file. */
const BIG = DISK_LIMITS.journalWrite - 1000

async function open(dir = tempFolder()) {
  const database = await openDatabase(dir, { create: true })
  onTestFinished(() => database.close())
  return { dir, database, put: (name, value) => database.write([[key(name), value]]) }
}

/** The folder as a crash would leave it now. */
function crashed(dir) {
  const copy = tempFolder()
  cpSync(dir, copy, { recursive: true })
  return copy
}

async function rowsOf(reader, scan = { gte: key('a'), lt: RANGES.all.lt, limit: 1000 }) {
  const keys = await reader.keys(scan)
  return keys.map((each) => [each.toString('latin1'), Buffer.from(reader.getSync(each)).toString('hex')])
}

const namesIn = async (dir) => (await rowsOf((await open(dir)).database)).map(([name]) => name).join('')

/** A crash with `a` in LevelDB, and `b`, `c` and `d` in the journal. */
async function threeInJournal() {
  const { dir, put } = await open()
  await put('a', randomBytes(DISK_LIMITS.journalWrite))
  const noted = []
  for (const name of 'bcd') {
    await put(name, randomBytes(1000))
    noted.push(readFileSync(fileIn(dir, 'WRITES')))
  }
  const copy = crashed(dir)
  return { dir: copy, journal: fileIn(copy, 'JOURNAL-A'), noted }
}

function flip(path, offset) {
  const bytes = readFileSync(path)
  bytes[offset] ^= 0x40
  writeFileSync(path, bytes)
}

test('reads, scans and snapshots agree with a sorted map, wherever the rows are, and after a restart', async () => {
  const name = fc.constantFrom('a', 'a\0', 'ab', 'b', 'b\x80', 'b\xfe', 'c', 'd')
  const size = fc.constantFrom(undefined, undefined, 0, 5, 5, BIG / 2, BIG, BIG)
  const scan = fc.record({
    gte: name,
    lt: name,
    limit: fc.integer({ min: 1, max: 8 }),
    reverse: fc.boolean()
  })
  const step = fc.tuple(fc.array(fc.tuple(name, size), { maxLength: 3 }), scan)
  const brief = (rows) => rows.map(([each, hex]) => [each, hex.length, hex.slice(-10)])
  const property = fc.asyncProperty(fc.array(step, { minLength: 30, maxLength: 50 }), async (steps) => {
    const { dir, database } = await open()
    const model = new Map()
    const sorted = () => [...model].sort(([one], [other]) => (one < other ? -1 : 1))
    let [snapshot, before] = [database.snapshot(), []]
    for (const [index, [writes, { gte, lt, limit, reverse }]] of steps.entries()) {
      const rows = writes.map(([each, length]) => [
        each,
        length === undefined ? undefined : randomBytes(length)
      ])
      await database.write(rows.map(([each, value]) => [key(each), value]))
      for (const [each, value] of rows) {
        if (value === undefined) model.delete(each)
        else model.set(each, value.toString('hex'))
      }
      for (const [each] of rows) expect(database.getSync(key(each)) !== undefined).toBe(model.has(each))
      const within = sorted().filter(([each]) => each >= gte && each < lt)
      expect(brief(await rowsOf(database, { gte: key(gte), lt: key(lt), limit, reverse }))).toEqual(
        brief((reverse ? within.reverse() : within).slice(0, limit))
      )
      if (index % 7 > 0) continue
      const next = [database.snapshot(), sorted()]
      expect(brief(await rowsOf(snapshot))).toEqual(brief(before))
      await snapshot.close()
      ;[snapshot, before] = next
    }
    await database.close()
    expect(brief(await rowsOf((await open(dir)).database))).toEqual(brief(sorted()))
  })
  await fc.assert(property, { seed: 1, numRuns: 12 })
})

test('a write is synced before it resolves, and a stopped store has no journal', async () => {
  const { dir, database, put } = await open()
  const sizes = []
  const { fdatasyncSync } = fs
  const spy = vi.spyOn(fs, 'fdatasyncSync').mockImplementation((descriptor) => {
    sizes.push([fs.fstatSync(descriptor).size > 1000, database.getSync(key('a'))])
    fdatasyncSync(descriptor)
  })
  syncBuiltinESMExports()
  onTestFinished(() => (spy.mockRestore(), syncBuiltinESMExports()))
  await put('a', randomBytes(1000))
  expect(sizes).toEqual([[true, undefined]])
  await database.close()
  expect(readdirSync(join(dir, 'store')).filter((name) => name.startsWith('JOURNAL'))).toEqual([])
  expect(await namesIn(dir)).toBe('a')
})

test('LevelDB syncs each of its writes, since the journal is then written over', async () => {
  const { database, put } = await open()
  const synced = []
  const { _chainedBatch } = Level.prototype
  const spy = vi.spyOn(Level.prototype, '_chainedBatch').mockImplementation(function () {
    const batch = _chainedBatch.call(this)
    const write = batch._write.bind(batch)
    return Object.assign(batch, { _write: (options) => (synced.push(options.sync), write(options)) })
  })
  onTestFinished(() => spy.mockRestore())
  await put('a', randomBytes(10))
  await put('b', randomBytes(DISK_LIMITS.journalWrite))
  await put('c', randomBytes(10))
  await database.close()
  expect(synced).toEqual([true, true, true])
})

test.for([
  ['one very slow sync', [200, 0, 0], 1],
  ['several slow syncs', [11, 11, 11, 11, 0], 3],
  ['no slow syncs that quick ones make up for', [11, ...Array(10).fill(0), 11, 11, 0], 14]
])('the next syncs leave the event loop free after %s', async ([, durations, onMainThread]) => {
  const { put } = await open()
  let now = 0
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now)
  const spy = vi
    .spyOn(fs, 'fdatasyncSync')
    .mockImplementation(() => void (now += durations[spy.mock.calls.length - 1]))
  syncBuiltinESMExports()
  onTestFinished(() => (clock.mockRestore(), spy.mockRestore(), syncBuiltinESMExports()))
  for (const index of durations.keys()) await put(`k${index}`, randomBytes(10))
  expect(spy).toHaveBeenCalledTimes(onMainThread)
})

test('a crash loses nothing, however often the files have been written over', async () => {
  const { dir, put } = await open()
  const writes = vi.spyOn(Tables.prototype, 'write')
  onTestFinished(() => writes.mockRestore())
  const names = [...'abcdefghijklmnopqrstuvw']
  for (const [index, name] of names.entries()) {
    await put(name, randomBytes(BIG - 3000 * (index % 5)))
    await Promise.all(writes.mock.results.map(({ value }) => value))
    if (index % 3 === 1) expect(await namesIn(crashed(dir))).toBe(names.slice(0, index + 1).join(''))
  }
  expect(statSync(fileIn(dir, 'JOURNAL-B')).size).toBeLessThanOrEqual(DISK_LIMITS.journalFile)
})

test('when LevelDB fails, writes are refused, reads go on, and the next start has all that was acknowledged', async () => {
  const { dir, database, put } = await open()
  const { promise, reject } = deferred()
  const writes = vi.spyOn(Tables.prototype, 'write').mockReturnValueOnce(promise)
  onTestFinished(() => writes.mockRestore())
  for (const name of 'abcdef') await put(name, randomBytes(BIG))
  reject(new Error('IO error: No space left on device'))
  await promise.catch(() => {})
  await new Promise(setImmediate)
  expect(await codeOf(put('g', randomBytes(1)))).toBe('STORE_FAILED')
  expect((await rowsOf(database)).length).toBe(6)
  await database.close()
  expect(await namesIn(dir)).toBe('abcdef')
})

test.for([
  ['is missing', (journal) => rmSync(journal)],
  ['is cut short', (journal) => truncateSync(journal, statSync(journal).size - 1)],
  ['has a flip in its mark', (journal) => flip(journal, 2)],
  ['has a flip in a length', (journal) => flip(journal, 19)],
  ['has a flip in its first write', (journal) => flip(journal, 100)],
  ['has a flip in its last write', (journal) => flip(journal, statSync(journal).size - 1)]
])('a store whose journal %s is refused, and not a byte of it changes', async ([, spoil]) => {
  const { dir, journal } = await threeInJournal()
  const whole = readFileSync(journal)
  spoil(journal)
  const before = contentsOf(dir)
  expect(await codeOf(open(dir))).toBe('STORE_DAMAGED')
  expect(contentsOf(dir)).toEqual(before)
  writeFileSync(journal, whole)
  expect(await namesIn(dir)).toBe('abcd')
})

test('a write that a crash tore is dropped, but not one that others follow', async () => {
  const { dir, journal, noted } = await threeInJournal()
  writeFileSync(fileIn(dir, 'WRITES'), noted[1])
  const torn = crashed(dir)
  truncateSync(fileIn(torn, 'JOURNAL-A'), statSync(journal).size - 500)
  expect(await namesIn(torn)).toBe('abc')

  // As after a power cut, which the count of writes need not survive.
  truncateSync(fileIn(dir, 'WRITES'))
  flip(journal, 100)
  expect((await failure(open(dir))).message).toContain('others after it')
})

test('damage in the journal is refused and kept also when LevelDB has had no write since its start', async () => {
  const first = await open()
  await first.put('a', key('before'))
  await first.database.close()
  const { dir, put } = await open(first.dir)
  for (const name of 'bc') await put(name, randomBytes(1000))
  const copy = crashed(dir)
  const journal = fileIn(copy, 'JOURNAL-A')
  flip(journal, 100)
  for (let tries = 0; tries < 2; tries++) expect(await codeOf(open(copy))).toBe('STORE_DAMAGED')
  flip(journal, 100)
  expect(await namesIn(copy)).toBe('abc')
})

test('a value that looks like the next record is not taken for one', async () => {
  const { dir, put } = await open()
  const forged = encodeRecord(randomBytes(8), 2, [[key('z'), key('forged')]])
  await put('a', Buffer.concat([forged, randomBytes(100)]))
  const copy = crashed(dir)
  const journal = fileIn(copy, 'JOURNAL-A')
  // What is left of it when a shorter record has been written over its start.
  const shorter = encodeRecord(readFileSync(journal).subarray(0, 8), 1, [[key('b'), key('')]])
  expect(readFileSync(journal).indexOf(forged)).toBe(shorter.length)
  writeFileSync(journal, shorter, { flag: 'r+' })
  expect(await namesIn(copy)).toBe('b')
})

// Never change these bytes: they stand for what a crash has left on users' disks.
test('a journal of format 1 opens', async () => {
  const { dir, database } = await open()
  await database.close()
  const files = {
    'JOURNAL-B':
      '0102030405060708e3b2f73a0000000000010000002e0000000100000003616f6e6500000001000000036274776f',
    'JOURNAL-A': '0102030405060708f4be1e480000000000020000002800000001ffffffff61000000010000000063'
  }
  for (const [name, hex] of Object.entries(files)) writeFileSync(fileIn(dir, name), hex, 'hex')
  expect(await rowsOf((await open(dir)).database)).toEqual([
    ['b', '74776f'],
    ['c', '']
  ])
})
