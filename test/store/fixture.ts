import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { openFolder } from '../../src/node/folder.js'
import { Notary } from '../../src/objects/notary.js'
import { nativeEd25519 } from '../../src/identity/native-ed25519.js'
import { openDatabase } from '../../src/store/disk.js'
import { historyOf } from '../../src/store/history.js'
import { tempFolder } from '../support/folders.js'

export async function openStore(dir = tempFolder()) {
  const { signer, store } = await openFolder(dir, { create: true })
  onTestFinished(() => store.close())
  const notary = new Notary(signer, nativeEd25519.verify, 'main')
  const intent = () => notary.seal('Intent', { lifetime: 1000, body: { goal: 'goal', query: {}, tasks: 1 } })
  const append = (...envelopes) => store.commit({ log: { peer: signer.did, envelopes } })
  const fill = async (count) => {
    const envelopes = Array.from({ length: count }, intent)
    await append(...envelopes)
    return envelopes
  }
  return { dir, store, signer, notary, intent, append, fill, history: historyOf(store, notary) }
}

export function contentsOf(dir) {
  const files = readdirSync(dir, { recursive: true }).filter((name) => statSync(join(dir, name)).isFile())
  return files.map((name) => [name, readFileSync(join(dir, name), 'base64')])
}

/** Changes a closed store behind its back, as someone would who knows its format. */
export async function tamper(dir, change) {
  const database = await openDatabase(dir, { create: false })
  const rows = []
  const put = (key, value) => rows.push([key, value])
  try {
    const result = change({ get: (key) => database.getSync(key), put, del: put })
    await database.write(rows)
    return result
  } finally {
    await database.close()
  }
}
