// Backup files, restored into a real folder. It holds the node's key, so that no case pays for a passphrase.
import assert from 'node:assert/strict'
import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { CarBufferReader } from '@ipld/car/buffer-reader'
import { decode, encode } from '@ipld/dag-cbor'
import { carHeader, carSection } from '../../dist/evidence/car.js'
import { readSeed } from '../../dist/identity/key-file.js'
import { restoreBackup } from '../../dist/node/backup.js'
import { blockOf } from '../../dist/objects/block.js'
import { RAW } from '../../dist/objects/data-model.js'
import { BackupCipher } from '../../dist/store/backup-cipher.js'
import { mutatedBytes, mutatedValue, placesIn } from './mutation.mjs'

const KEPT = fileURLToPath(new URL('../fixtures/v1/kept', import.meta.url))
const KEY = 'identity.key'
const SOUND = new Uint8Array(readFileSync(join(KEPT, 'backup.car')))
const SEED = await readSeed(join(KEPT, 'daemon'))
const [HEADER, ...BLOCKS] = CarBufferReader.fromBytes(SOUND).blocks()

/** The blocks, each sealed page with what it holds. */
const ITEMS = []
for (const block of BLOCKS) {
  const cipher = BackupCipher.fromSeed(SEED, HEADER.cid)
  for (const { page } of ITEMS) if (page !== undefined) cipher.seal(new Uint8Array())
  const opened = cipher.open(block.bytes)
  ITEMS.push({ block, page: opened && decode(opened) })
}
const PAGES = ITEMS.filter(({ page }) => page !== undefined)
const DONORS = [...placesIn(decode(HEADER.bytes)), ...PAGES.flatMap(({ page }) => placesIn(page))]

const carOf = (header, blocks) =>
  Buffer.concat([carHeader(header.cid), ...[header, ...blocks].map(carSection)])

async function restore(file, dice) {
  const dir = mkdtempSync(join(tmpdir(), 'pervasive-'))
  copyFileSync(join(KEPT, 'daemon', KEY), join(dir, KEY))
  async function* pieces() {
    for (let at = 0; at < file.length;) yield file.subarray(at, (at += 1 + dice.below(file.length >> 2)))
  }
  try {
    return await restoreBackup(dir, pieces())
  } catch (error) {
    assert.deepEqual(readdirSync(dir), [KEY], 'A restore that failed left something behind')
    // That code is for the disk, and would hide any slip of the reader.
    assert.notEqual(error.code, 'STORE_FAILED', error.cause?.stack)
    throw error
  } finally {
    rmSync(dir, { recursive: true })
  }
}

/** Changed by someone who has no key, though they may put the hashes right. */
export function changedBackups(dice) {
  const at = dice.below(BLOCKS.length)
  const file = dice.pick([
    () => mutatedBytes(SOUND, dice),
    () => Buffer.concat([mutatedBytes(SOUND.subarray(0, 400), dice), SOUND.subarray(400)]),
    () => carOf(blockOf(encode(mutatedValue(decode(HEADER.bytes), DONORS, dice))), BLOCKS),
    () => carOf(HEADER, BLOCKS.with(at, blockOf(mutatedBytes(BLOCKS[at].bytes, dice), BLOCKS[at].cid.code))),
    () => carOf(HEADER, BLOCKS.toSpliced(at, dice.below(2), ...(dice.oneIn(2) ? [dice.pick(BLOCKS)] : [])))
  ])()
  return async () => {
    await restore(file, dice)
    assert.ok(file.equals(SOUND), 'A changed backup was restored')
  }
}

/** Sealed with the node's own key, as a backup of a damaged store would be. It may restore. */
export function sealedBackups(dice) {
  const changed = dice.pick(PAGES)
  const { rows = [] } = changed.page
  const at = dice.below(rows.length || 1)
  const field = dice.pick(['key', 'value', 'value'])
  const to =
    rows[at]?.[field].length > 0 && !dice.oneIn(3)
      ? { rows: rows.with(at, { ...rows[at], [field]: mutatedBytes(rows[at][field], dice) }) }
      : mutatedValue(changed.page, DONORS, dice)
  const cipher = BackupCipher.fromSeed(SEED, HEADER.cid)
  const blocks = ITEMS.map((item) =>
    item.page === undefined
      ? item.block
      : blockOf(cipher.seal(encode(item === changed ? to : item.page)), RAW)
  )
  return () => restore(carOf(HEADER, blocks), dice)
}
