// What a provider can push into another node's catalog. It runs no discovery, which would keep to the limits itself.
import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { ed25519 } from '../../dist/identity/native-ed25519.js'
import { startNetwork } from '../../dist/network/network.js'
import { DISCOVERY_LIMITS } from '../../dist/objects/limits.js'
import { SILENT } from '../../dist/objects/logger.js'
import { Notary } from '../../dist/objects/notary.js'
import { contract } from '../vectors/forge.mjs'
import { times } from './dense-json.mjs'

const { batch, placeBytes, placesPerProvider, pushRate } = DISCOVERY_LIMITS

/** An advert with this padding takes so many places. */
const PLACES = 10
const PADDING = new Uint8Array((PLACES - 0.5) * placeBytes)

export function catalogChecks({ did, addresses }) {
  async function withProvider(work) {
    const seed = randomBytes(32)
    const network = await startNetwork({ seed, logger: SILENT, now: Date.now, gossip: false, dht: false })
    const notary = new Notary(ed25519.signer(seed), ed25519.verify, network.overlay)
    network.peers.learn(did, addresses)
    const ask = (method, body) => network.peers.request(did, method, body, {})
    const advertOf = (name, padding) =>
      notary.seal('AdvertiseCapability', {
        lifetime: 600_000,
        body: {
          capability: { ...contract, name },
          sequence: Date.now(),
          addresses: [],
          price: { amount: '0', unit: 'credit' },
          tags: [],
          features: [],
          padding
        }
      }).bytes
    async function holds(name) {
      const message = notary.seal('Discover', { lifetime: 30_000, body: { query: { name } } }).bytes
      return (await ask('discover', { message })).adverts.length > 0
    }
    await work({ advertOf, holds, push: (adverts) => ask('catalog.push', { adverts }) }).finally(() =>
      network.stop()
    )
  }

  const checks = {
    "one advert past a provider's places": () =>
      withProvider(async ({ advertOf, holds, push }) => {
        const most = placesPerProvider / PLACES
        const adverts = times(most + 1, (index) => advertOf(`long.a${index}`, PADDING))
        while (adverts.length > 0) await push(adverts.splice(0, batch))
        assert.deepEqual([await holds(`long.a${most - 1}`), await holds(`long.a${most}`)], [true, false])
      }),
    'a flood of adverts': () =>
      withProvider(async ({ advertOf, push }) => {
        const adverts = Array(batch).fill(advertOf('again'))
        let taken = 0
        const flood = async () => {
          for (; taken < 20 * pushRate.burst; taken += batch) await push(adverts)
        }
        await assert.rejects(flood, { code: 'OVERLOADED', message: /Too many adverts/ })
        assert.ok(taken > pushRate.burst - batch)
      })
  }
  let served = 0
  const serves = () =>
    withProvider(async ({ advertOf, holds, push }) => {
      const name = `other.a${served++}`
      await push([advertOf(name, PADDING)])
      assert.ok(await holds(name))
    })
  return { checks, serves }
}
