// The entry point of a demo provider's process.
import { once } from 'node:events'
import { messageOf } from '../../objects/errors.js'
import type { ProviderReport, ProviderSetup } from './provider-process.js'
import { summarise } from './summarise.js'

// However the demo ends, its providers end with it.
process.on('disconnect', () => process.exit())
if (!process.connected) process.exit()

async function serve(): Promise<ProviderReport> {
  const [[setup], { createNode }] = await Promise.all([
    once(process, 'message'),
    import('../../node/index.js')
  ])
  const { dir, price, peers }: ProviderSetup = setup
  const node = await createNode({ dir, peers })
  await node.provide(
    {
      name: 'text.summarize',
      description: "Picks a document's most central sentences.",
      input: 'text/markdown',
      output: 'text/plain',
      idempotent: true,
      sideEffects: 'none',
      price
    },
    summarise
  )
  return { pid: process.pid, did: node.did, address: node.addresses[0] ?? '' }
}

process.send?.(await serve().catch((error: unknown) => ({ failure: messageOf(error) })))
