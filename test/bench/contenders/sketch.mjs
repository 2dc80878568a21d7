// The floor for any signed and synced call: on the bare stream, each side signs once, verifies once, and syncs the
// request and the reply into a file. There is no encoding, validation, tree, index or database.
import { fdatasyncSync, openSync, writeSync } from 'node:fs'
import sodium from 'sodium-native'
import { open, serveWith } from './libp2p.mjs'

const SIGNATURE_BYTES = 64
const FILE_BYTES = 512 * 1024

function side(path) {
  const [publicKey, secretKey] = [Buffer.alloc(32), Buffer.alloc(64)]
  sodium.crypto_sign_seed_keypair(publicKey, secretKey, Buffer.alloc(32))
  const file = openSync(path, 'w')
  let [offset, batch, synced] = [0, [], undefined]
  function sync() {
    const bytes = Buffer.concat(batch)
    if (offset + bytes.length > FILE_BYTES) offset = 0
    offset += writeSync(file, bytes, 0, bytes.length, offset)
    fdatasyncSync(file)
    ;[batch, synced] = [[], undefined]
  }
  return {
    sign(text) {
      const message = Buffer.concat([Buffer.alloc(SIGNATURE_BYTES), text])
      sodium.crypto_sign_detached(message.subarray(0, SIGNATURE_BYTES), text, secretKey)
      return message
    },
    verify(message) {
      const [signature, text] = [message.subarray(0, SIGNATURE_BYTES), message.subarray(SIGNATURE_BYTES)]
      if (!sodium.crypto_sign_verify_detached(signature, text, publicKey)) throw new Error('A bad signature')
      return text
    },
    /** What comes in one turn of the event loop shares a sync. */
    keep(...messages) {
      batch.push(...messages)
      return (synced ??= new Promise(setImmediate).then(sync))
    }
  }
}

export function serve({ dir }) {
  const { sign, verify, keep } = side(dir)
  return serveWith(async (request) => {
    const reply = sign(verify(request))
    await keep(request, reply)
    return reply
  })
}

export async function connect(address, { dir }) {
  const [ask, { sign, verify, keep }] = [await open(address), side(dir)]
  return async (text) => {
    const request = sign(Buffer.from(text))
    const reply = await ask(request)
    const echoed = verify(reply)
    await keep(request, reply)
    return String(echoed)
  }
}
