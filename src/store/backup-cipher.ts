import { createCipheriv, createDecipheriv, hkdfSync, scrypt } from 'node:crypto'
import type { CID } from 'multiformats/cid'

const TAG_BYTES = 16
/** 32 MiB, three times over. */
const SCRYPT_COST = { N: 2 ** 15, r: 8, p: 3, maxmem: 64 * 1024 * 1024 }

/** AES-256-GCM over a series of messages. The nonce is the message's number, so none can be dropped or moved. */
export class BackupCipher {
  #count = 0

  private constructor(private readonly key: Uint8Array) {}

  /** For the pages. The header's CID covers a random salt, so no two backups share a key. */
  static fromSeed(seed: Uint8Array, header: CID): BackupCipher {
    return new BackupCipher(
      new Uint8Array(hkdfSync('sha256', seed, header.bytes, 'pervasive.link/backup/1', 32))
    )
  }

  /** For the node's key. */
  static fromPassphrase(passphrase: string, salt: Uint8Array): Promise<BackupCipher> {
    return new Promise((resolve, reject) =>
      scrypt(passphrase.normalize('NFKC'), salt, 32, SCRYPT_COST, (error, key) =>
        error === null ? resolve(new BackupCipher(key)) : reject(error)
      )
    )
  }

  seal(message: Uint8Array): Uint8Array {
    const cipher = createCipheriv('aes-256-gcm', this.key, this.#nonce())
    return Buffer.concat([cipher.update(message), cipher.final(), cipher.getAuthTag()])
  }

  /** Undefined unless it is the next message under this key. */
  open(sealed: Uint8Array): Uint8Array | undefined {
    const cipher = createDecipheriv('aes-256-gcm', this.key, this.#nonce(), { authTagLength: TAG_BYTES })
    try {
      cipher.setAuthTag(sealed.subarray(-TAG_BYTES))
      return new Uint8Array(Buffer.concat([cipher.update(sealed.subarray(0, -TAG_BYTES)), cipher.final()]))
    } catch {
      return undefined
    }
  }

  #nonce(): Buffer {
    const nonce = Buffer.alloc(12)
    nonce.writeUIntBE(this.#count++, 6, 6)
    return nonce
  }
}
