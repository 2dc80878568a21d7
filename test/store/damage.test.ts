import { createHash, randomBytes } from 'node:crypto'
import { cpSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { DISK_LIMITS } from '../../src/objects/limits.js'
import { KEYS } from '../../src/store/keys.js'
import { codeOf, failure } from '../support/errors.js'
import { tempFolder } from '../support/folders.js'
import { contentsOf, openStore } from './fixture.js'

const SECRET = createHash('sha512').update('a value that does not compress').digest()

const PAST_THE_JOURNAL = { table: 'state', name: 'large', value: Buffer.alloc(DISK_LIMITS.journalWrite, 1) }

/** A closed store with 20 entries and a record in a table, and 3 writes of 40 entries in the write-ahead log. */
async function filled() {
  const { dir, store, fill } = await openStore()
  await fill(20)
  await store.commit({ records: [{ table: 'state', name: 'kept', value: SECRET }] })
  await store.flush()
  const noted = []
  while (noted.length < 3) {
    await Promise.all([fill(40), store.commit({ records: [PAST_THE_JOURNAL] })])
    noted.push(readFileSync(fileIn(dir, /WRITES/)))
  }
  await store.close()
  return { dir, noted }
}

function fileIn(dir, pattern) {
  const folder = join(dir, 'store')
  const [name, ...others] = readdirSync(folder).filter((each) => pattern.test(each))
  expect(others).toEqual([])
  return join(folder, name)
}

function copyOf(dir) {
  const copy = tempFolder()
  cpSync(dir, copy, { recursive: true })
  return copy
}

function flip(path, offsetIn) {
  const bytes = readFileSync(path)
  bytes[offsetIn(bytes)] ^= 0x40
  writeFileSync(path, bytes, { flag: 'r+' })
}

const cut = (path, bytes) => truncateSync(path, statSync(path).size - bytes)
const [LOG, TABLE, MANIFEST] = [/\.log$/, /\.ldb$/, /^MANIFEST/]

describe('a store is refused, and not a byte of it changes, with', () => {
  test.for([
    ['no CURRENT', /CURRENT/, rmSync],
    ['an empty CURRENT', /CURRENT/, (path) => truncateSync(path)],
    ['no FORMAT', /FORMAT/, rmSync],
    ['a garbled FORMAT', /FORMAT/, (path) => writeFileSync(path, '\0\0')],
    ['no MANIFEST', MANIFEST, rmSync],
    ['a MANIFEST without its last record', MANIFEST, (path) => cut(path, 1)],
    ['a flipped MANIFEST', MANIFEST, (path) => flip(path, () => 20)],
    ['a missing table', TABLE, rmSync],
    ['a truncated table', TABLE, (path) => cut(path, 1)],
    ['a flipped table', TABLE, (path) => flip(path, () => 9)],
    ['no write-ahead log', LOG, rmSync],
    ['a truncated write-ahead log', LOG, (path) => cut(path, 1)],
    ['a flip in its first write', LOG, (path) => flip(path, () => 100)],
    ['a flip in the length of that write', LOG, (path) => flip(path, () => 5)],
    ['a flip in its last write', LOG, (path) => flip(path, ({ length }) => length - 100)]
  ])('%s', async ([, pattern, spoil]) => {
    const { dir } = await filled()
    const path = fileIn(dir, pattern)
    const whole = readFileSync(path)
    spoil(path)
    const before = contentsOf(dir)
    expect(await codeOf(openStore(dir))).toBe('STORE_DAMAGED')
    expect(contentsOf(dir)).toEqual(before)
    writeFileSync(path, whole)
    expect((await openStore(dir)).store.head.size).toBe(140)
  })

  test('a newer format', async () => {
    const { dir } = await filled()
    writeFileSync(fileIn(dir, /FORMAT/), '2\n')
    const before = contentsOf(dir)
    expect(await codeOf(openStore(dir))).toBe('STORE_VERSION')
    expect(contentsOf(dir)).toEqual(before)
  })
})

test("a store that has lost all of its write-ahead log, or all of LevelDB's files, is refused each time", async () => {
  const { dir } = await filled()
  const bare = copyOf(dir)
  truncateSync(fileIn(dir, LOG))
  for (const pattern of [LOG, TABLE, MANIFEST, /CURRENT/]) rmSync(fileIn(bare, pattern))
  for (const spoiled of [dir, dir, bare, bare]) expect(await codeOf(openStore(spoiled))).toBe('STORE_DAMAGED')
})

test('a write that a crash tore is dropped, but not one that others follow', async () => {
  const { dir, noted } = await filled()
  writeFileSync(fileIn(dir, /WRITES/), noted[1])
  const [short, holed, broken] = [copyOf(dir), copyOf(dir), copyOf(dir)]
  cut(fileIn(short, LOG), 3000)
  const log = readFileSync(fileIn(holed, LOG))
  writeFileSync(fileIn(holed, LOG), log.fill(0, log.length - 8192, log.length - 4096))
  for (const torn of [short, holed])
    expect(await (await openStore(torn)).history.log.verify()).toMatchObject({ size: 100 })

  // As after a power cut, which the count of writes need not survive.
  truncateSync(fileIn(broken, /WRITES/))
  flip(fileIn(broken, LOG), () => 100)
  expect((await failure(openStore(broken))).message).toContain('others after it')
})

test('a flipped value is never read as true, not even after a compaction has given it a new table', async () => {
  const { dir } = await filled()
  const table = fileIn(dir, TABLE)
  const { store: growing } = await openStore(dir)
  // More than a start checks.
  await growing.commit({
    records: [{ table: 'state', name: 'later', value: randomBytes(DISK_LIMITS.checkedAtStart) }]
  })
  await growing.flush()
  await growing.close()
  flip(table, (bytes) => bytes.indexOf(SECRET.subarray(20, 40)))
  const { store, history } = await openStore(dir)
  expect((await failure(history.log.verify())).message).toContain('.ldb does not match')
  await store.compact(KEYS.entry(0), KEYS.record('state', 'z'))
  expect(await codeOf(() => store.record('state', 'kept'))).toBe('STORE_DAMAGED')
  expect((await failure(history.log.verify())).message).toContain('does not match its checksum.')
})

test('log verify finds a flip in any part of a table', async () => {
  const { dir } = await filled()
  const table = fileIn(dir, TABLE)
  const { size } = statSync(table)
  const { history } = await openStore(dir)
  // Its rows, its filter, the two blocks that list the others, and the footer's pointers and magic number.
  for (const offset of [0, 9, size >> 1, ...[200, 120, 70, 52, 48, 1].map((fromEnd) => size - fromEnd)]) {
    flip(table, () => offset)
    expect(await codeOf(history.log.verify())).toBe('STORE_DAMAGED')
    flip(table, () => offset)
  }
  expect(await history.log.verify()).toMatchObject({ size: 140 })
})
