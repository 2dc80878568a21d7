import type { PeerMemory, Peers } from '../../network/interfaces.js'
import { rememberedIn } from '../../network/known-peers.js'
import { encode } from '../../objects/block.js'
import type { PeerContact } from '../../objects/generated/types.js'
import { type Archive, stored } from './folder.js'
import type { Whereabouts } from './overlay-api.js'

const PLAIN_TCP = /^\/ip4\/[^/]+\/tcp\/(\d+)\/p2p\/[^/]+$/

/** Where this node and its peers were when it last ran in the overlay. */
export class LastSeen implements Whereabouts {
  /** Apart from the peers of any open overlay that the node was in before, which it must never dial again. */
  readonly memory: PeerMemory

  constructor(private readonly archive: Archive) {
    this.memory = {
      read: async () => archive.read('peers'),
      write(bytes) {
        archive.write('peers', bytes)
        return archive.saved()
      }
    }
  }

  /** A private node searches for nobody, so tickets and peers need it to come back on the same port. */
  get port(): number | undefined {
    const bytes = this.archive.read('port')
    return bytes && stored('Count', bytes)
  }

  /** `announced`: the addresses are not the ones that it listens on. */
  follow(peers: Peers, announced: boolean): void {
    const note = (): void => {
      const { addresses } = peers
      if (addresses.length > 0) this.archive.write('addresses', encode(addresses))
      const port = addresses.map((address) => PLAIN_TCP.exec(address)?.[1]).find((text) => text !== undefined)
      if (port !== undefined && !announced) this.archive.write('port', encode(Number(port)))
    }
    note()
    peers.on('addresses', note)
  }

  own(): string[] {
    const bytes = this.archive.read('addresses')
    return bytes === undefined ? [] : stored('PeerAddresses', bytes)
  }

  others(): Promise<PeerContact[]> {
    return rememberedIn(this.memory)
  }

  isConnected(): boolean {
    return false
  }
}
