// One node in its own process, driven over IPC by lab.mjs. It ends when that channel closes.
import { createHash, randomBytes } from 'node:crypto'
import { createNode } from '../../dist/node/index.js'

const BYTES = 'application/octet-stream'
const node = await createNode(JSON.parse(process.argv[2]))
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex')

// Fed by `watch`, so it shows what the catalog came to hold without anyone asking the network again.
const catalog = new Set()
async function follow() {
  for await (const { event, match } of node.watch()) {
    if (event === 'arrived') catalog.add(match.name)
    else catalog.delete(match.name)
  }
}
follow().catch(() => {})

const commands = {
  addresses: () => node.addresses,
  routes: () => Object.fromEntries(node.peers().map(({ did, route }) => [did, route])),
  doctor: () => node.doctor(),
  catalog: () => [...catalog].sort(),
  provide: (name) =>
    node.provide({ name, input: BYTES, output: BYTES }, (bytes) => bytes.toReversed()).then(() => {}),
  withdraw: (name) => node.withdraw(name),
  async call(name, provider, size) {
    const input = new Uint8Array(randomBytes(size))
    const { output, receipt } = await node.call(name, input, { provider })
    return { status: receipt.status, intact: digest(output) === digest(input.toReversed()) }
  }
}

process.on('message', async ({ id, command, parameters }) => {
  try {
    process.send({ id, value: await commands[command](...parameters) })
  } catch (error) {
    process.send({ id, error: `${error.code}: ${error.message}` })
  }
})
process.on('disconnect', () => process.exit())
process.send({ id: 0, value: node.did })
