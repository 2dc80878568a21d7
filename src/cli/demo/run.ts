import { mkdtemp, rm } from 'node:fs/promises'
import { constants, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { PervasiveNode } from '../../node/index.js'
import { LIMITS } from '../../objects/limits.js'
import { untilAborted } from '../../objects/waiting.js'
import { faultIn } from '../../reader/fault.js'
import { readText } from '../../reader/text.js'
import type { Output } from '../output.js'
import { onSignals } from '../signals.js'
import { ProviderProcess } from './provider-process.js'
import { tellStory } from './story.js'

const README = fileURLToPath(new URL('../../../README.md', import.meta.url))

/** Sets up the demo's processes and folders, and removes them however the story ends. This process is the requester. */
export async function runDemo(out: Output, file = README): Promise<void> {
  const text = await readText(file, LIMITS.payloadBytes)
  if (text.trim() === '') throw faultIn(file, undefined, 'it is empty, so there is nothing to summarise')

  const interrupted = new AbortController()
  const { signal } = interrupted
  const forget = onSignals(['SIGINT', 'SIGTERM', 'SIGHUP'], (name) => {
    process.exitCode = 128 + constants.signals[name]
    interrupted.abort()
  })
  const root = await mkdtemp(join(tmpdir(), 'pervasive-demo-'))
  const [first, second] = [new ProviderProcess(), new ProviderProcess()]
  let node: PervasiveNode | undefined
  try {
    const { createNode } = await import('../../node/index.js')
    // The cheaper one is not the bootstrap peer, so the requester has to find it.
    const bootstrap = await untilAborted(
      first.start({ dir: join(root, 'first'), price: 3, peers: [] }),
      signal
    )
    const peers = [bootstrap.address]
    const other = await untilAborted(second.start({ dir: join(root, 'second'), price: 1, peers }), signal)
    node = await createNode({ dir: join(root, 'requester'), peers })
    await tellStory({ out, node, providers: [bootstrap, other], file, text, signal })
  } catch (error) {
    if (!signal.aborted) throw error
  } finally {
    await Promise.allSettled([node?.stop(), first.stop(), second.stop()])
    await rm(root, { recursive: true, force: true })
    forget()
  }
}
