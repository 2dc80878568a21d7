import { bytesToHex } from '@noble/hashes/utils.js'
import { encode } from '../../objects/block.js'
import { PervasiveError } from '../../objects/errors.js'
import type { TicketRedemption, TicketStub } from '../../objects/generated/types.js'
import { OVERLAY_LIMITS } from '../../objects/limits.js'
import type { Notary } from '../../objects/notary.js'
import { random128 } from '../../objects/random.js'
import { sha256 } from '../../objects/sha256.js'
import type { Curator } from './curator.js'
import { type Archive, stored } from './folder.js'

export type TicketFault = 'ticket-used' | 'ticket-expired' | 'ticket-void'

/** The tickets without a DID that this curator has issued. */
export class TicketDesk {
  readonly #stubs = new Map<string, TicketStub>()

  constructor(
    private readonly curator: Curator,
    private readonly notary: Notary,
    private readonly archive: Archive,
    private readonly epoch: string
  ) {}

  async load(): Promise<void> {
    for (const { name, value } of await this.archive.list('stub'))
      this.#stubs.set(name, stored('TicketStub', value))
  }

  issue(lifetime: number): TicketRedemption {
    const now = this.notary.now()
    this.curator.checkRoom()
    for (const [name, { expires }] of this.#stubs) {
      if (expires > now) continue
      this.#stubs.delete(name)
      this.archive.write(`stub/${name}`, undefined)
    }
    if (this.#stubs.size >= OVERLAY_LIMITS.tickets) {
      const message = `This curator has ${this.#stubs.size} tickets that have not expired. Wait, or invite by DID.`
      throw new PervasiveError('OVERLOADED', message)
    }
    const secret = random128()
    const expires = now + lifetime
    this.#keep(this.#nameOf(secret), { expires })
    return { issuer: this.notary.did, secret, expires }
  }

  /**
   * The ticket is bound to its first redeemer at once, and on disk before there is a lease. So of two
   * redeemers one wins, no crash frees a used ticket, and the winner can always ask again.
   */
  async redeem(secret: Uint8Array, peer: string): Promise<TicketFault | undefined> {
    const name = this.#nameOf(secret)
    const stub = this.#stubs.get(name)
    if (stub === undefined || !this.curator.seated) return 'ticket-void'
    if (stub.redeemer !== peer) {
      if (stub.redeemer !== undefined) return 'ticket-used'
      if (stub.expires <= this.notary.now()) return 'ticket-expired'
      this.#keep(name, { ...stub, redeemer: peer })
    }
    await this.archive.saved()
    this.curator.admit(peer)
    return undefined
  }

  /**
   * Only a hash of each secret is kept, so a copy of the store redeems nothing. A restore begins a new
   * epoch, and so voids every ticket: the backup cannot say which have been used since.
   */
  #nameOf(secret: Uint8Array): string {
    return bytesToHex(sha256(encode([this.epoch, secret])))
  }

  #keep(name: string, stub: TicketStub): void {
    this.#stubs.set(name, stub)
    this.archive.write(`stub/${name}`, encode(stub))
  }
}
