// A whole program of a user's: it starts a node, makes one call to the peer that it knows, and prints the output.
import { createNode } from 'pervasive-link'

const [dir, ...peers] = process.argv.slice(2)
const node = await createNode({ dir, peers })
console.log((await node.call('text.echo', 'hello')).output)
await node.stop()
