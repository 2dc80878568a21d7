// Strangers that connect once and go, to fill what a node remembers of departed peers.
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from 'pervasive-link'
import { childSettings } from '../support/child.mjs'

const { dir, peers, count } = childSettings()

for (let stranger = 0; stranger < count; stranger++) {
  const node = await createNode({ dir: `${dir}/${stranger}`, peers })
  while (node.peers().length < peers.length) await sleep(20)
  await node.discover({ name: 'shout' })
  await node.stop()
}
process.exit(0)
