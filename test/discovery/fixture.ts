import { randomBytes } from 'node:crypto'
import { onTestFinished } from 'vitest'
import { Discovery } from '../../src/discovery/discovery.js'
import { ed25519 } from '../../src/identity/native-ed25519.js'
import { encodeBlock } from '../../src/objects/block.js'
import { SILENT } from '../../src/objects/logger.js'
import { Notary } from '../../src/objects/notary.js'
import { toPrice } from '../../src/objects/price.js'
import { formsOf } from '../../src/schema/forms.js'
import { NEVER, unjoinedNetwork } from '../network/fixture.js'

export { NEVER }
export const DHT_ALONE = { gossip: false, sync: false }
export const GOSSIP_ALONE = { dht: false, sync: false }
export const SYNC_ALONE = { gossip: false, dht: false }

export const range = (length, each) => Array.from({ length }, (_, index) => each(index))

/** What `advertise` takes, from the words that `provide` takes. */
export function capability(name, options = {}) {
  const { version = '1.0.0', description = '', idempotent = false, sideEffects, price = 0, ...rest } = options
  const { input = 'text/plain', output = 'text/plain', ...terms } = rest
  const forms = { input: formsOf(input, 'input'), output: formsOf(output, 'output') }
  const io = { input: forms.input.map(({ port }) => port), output: forms.output.map(({ port }) => port) }
  const schema = 'pl.schema/Capability.v1'
  const contract = {
    schema,
    name,
    version,
    description,
    io,
    policy_requirements: [],
    idempotent,
    side_effects: sideEffects
  }
  const schemas = [...forms.input, ...forms.output].flatMap((form) => form.schema ?? [])
  return { contract, schemas, price: toPrice(price), tags: [], features: [], ...terms }
}

export function notaryOf({ seed = randomBytes(32), overlay = 'main', now = Date.now } = {}) {
  return new Notary(ed25519.signer(seed), ed25519.verify, overlay, now)
}

/** An advert signed by hand, as a listing. */
export function signed(notary, name, { body = {}, header = {}, ...options } = {}) {
  const { contract, price, tags, features } = capability(name, options)
  const advert = notary.seal('AdvertiseCapability', {
    lifetime: 600_000,
    ...header,
    body: { capability: contract, sequence: 1, addresses: [], price, tags, features, ...body }
  })
  return { advert, contract, cid: encodeBlock(contract).cid, provider: notary.did }
}

/** Discovery on a real loopback network, joined to the nodes in `via`. It is stopped when the test ends. */
export async function startNode({
  via = [],
  seed = randomBytes(32),
  now = Date.now,
  sync = true,
  capacity,
  screen,
  ...options
} = {}) {
  const addresses = [via].flat().flatMap((node) => node.peers.addresses)
  const network = await unjoinedNetwork({ seed, peers: addresses, ...options })
  const { peers, gossip, dht, overlay } = network
  const notary = notaryOf({ seed, overlay, now })
  const seeded = (options.peers ?? addresses).length > 0
  const discovery = new Discovery({
    notary,
    peers,
    gossip,
    dht,
    sync,
    logger: SILENT,
    seeded,
    capacity,
    screen
  })
  network.join()
  onTestFinished(async () => {
    await network.stop()
    await discovery.stop()
  })
  return Object.assign(discovery, {
    did: notary.did,
    seed,
    notary,
    peers,
    gossip,
    dht,
    /** Goes without a word, as a killed process does. */
    kill: () => network.stop(),
    provide: (name, terms) => discovery.advertise(capability(name, terms)),
    names: async (query, wait) => (await discovery.discover(query, wait)).matches.map(({ name }) => name),
    /** The names in the catalog, for which no peer is asked. */
    held: async (query) =>
      (await discovery.known(discovery.compile(query), NEVER)).map(({ contract }) => contract.name)
  })
}
