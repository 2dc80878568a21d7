import { randomBytes } from 'node:crypto'
import type { AbortOptions, ConnectionProtector, MultiaddrConnection } from '@libp2p/interface'
import { AbstractMultiaddrConnection, type SendResult } from '@libp2p/utils'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { sodium as loaded, whyNoSodium } from '../system/sodium.js'

const NONCE_BYTES = 24

/** Each call goes on in the key stream where the last one ended. */
type Cipher = (data: Uint8Array) => Uint8Array
type Data = Parameters<AbstractMultiaddrConnection['sendData']>[0]

/**
 * libp2p's pre-shared key (pnet, version 1) with libsodium's XSalsa20. `@libp2p/pnet` never frees its
 * ciphers, and ends the process after some 5,000 connections, which a stranger without the key can make.
 */
export function sharedKey(key: Uint8Array): ConnectionProtector {
  const sodium = loaded
  if (sodium === undefined) {
    const message = 'A private overlay needs sodium-native, which does not load on this platform'
    throw new PervasiveError('UNSUPPORTED', message, { cause: whyNoSodium })
  }
  const cipher = (nonce: Uint8Array): Cipher => {
    const state = new Uint8Array(sodium.crypto_stream_xor_STATEBYTES)
    sodium.crypto_stream_xor_init(state, nonce, key)
    return (data) => {
      const output = Buffer.allocUnsafe(data.length)
      if (data.length > 0) sodium.crypto_stream_xor_update(state, output, data)
      return output
    }
  }
  return { protect: async (socket: MultiaddrConnection) => new Enciphered(socket, cipher) }
}

/** Each side sends a nonce, and then everything else under that nonce's key stream. */
class Enciphered extends AbstractMultiaddrConnection {
  readonly #socket: MultiaddrConnection
  readonly #cipher: (nonce: Uint8Array) => Cipher
  #encipher: Cipher | undefined
  #decipher: Cipher | undefined
  #head = Buffer.alloc(0)

  constructor(socket: MultiaddrConnection, cipher: (nonce: Uint8Array) => Cipher) {
    super({ log: socket.log, remoteAddr: socket.remoteAddr, direction: socket.direction })
    this.#socket = socket
    this.#cipher = cipher
    socket.addEventListener('message', ({ data }) => this.#receive(data.subarray()))
    socket.addEventListener('drain', () => this.onMuxerDrain())
    socket.addEventListener('close', ({ error, local }) => {
      if (error === undefined || local === true) this.onTransportClosed(error)
      else this.onRemoteReset()
    })
    // The side that was dialled waits: what it sends along with a WebSocket's upgrade is lost.
    if (socket.direction === 'outbound') this.#begin()
  }

  sendData(data: Data): SendResult {
    const enciphered = this.#begin()(data.subarray())
    return { sentBytes: data.byteLength, canSendMore: this.#socket.send(enciphered) }
  }

  sendClose(options?: AbortOptions): Promise<void> {
    return this.#socket.close(options)
  }

  sendReset(error: Error): void {
    this.#socket.abort(error)
  }

  sendPause(): void {
    this.#socket.pause()
  }

  sendResume(): void {
    this.#socket.resume()
  }

  /** Sends the nonce, unless it has gone. */
  #begin(): Cipher {
    if (this.#encipher !== undefined) return this.#encipher
    const nonce = randomBytes(NONCE_BYTES)
    this.#encipher = this.#cipher(nonce)
    try {
      this.#socket.send(nonce)
    } catch (error) {
      // This may run inside the socket's own event, where a throw would end the process.
      this.abort(new PervasiveError('CONNECTION_LOST', messageOf(error)))
    }
    return this.#encipher
  }

  #receive(data: Uint8Array): void {
    if (this.#decipher !== undefined) return this.onData(this.#decipher(data))
    this.#head = Buffer.concat([this.#head, data])
    if (this.#head.length < NONCE_BYTES) return
    this.#decipher = this.#cipher(this.#head.subarray(0, NONCE_BYTES))
    this.#begin()
    this.#receive(this.#head.subarray(NONCE_BYTES))
  }
}
