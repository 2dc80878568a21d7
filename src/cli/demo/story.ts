import { verifyEvidence } from '../../evidence/index.js'
import type { Match, PervasiveNode } from '../../node/index.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import { throwIfAborted, within } from '../../objects/waiting.js'
import { describeChoice, describeSignature, describeSubject, describeTask } from '../descriptions.js'
import type { Output } from '../output.js'
import { count, indent, table } from '../terminal.js'
import type { ProviderInfo } from './provider-process.js'

interface Stage {
  out: Output
  /** The requester. */
  node: PervasiveNode
  /** The first is the bootstrap peer. */
  providers: [ProviderInfo, ProviderInfo]
  file: string
  text: string
  signal: AbortSignal
}

const NEED = { input: 'text/markdown', output: 'text/plain' }

const NEXT = table([
  ['pervasive demo FILE', 'the same, on a file of your own'],
  ['pervasive start', 'run a node; then, in another terminal:'],
  ['pervasive provide text.shout -- tr a-z A-Z', 'serve any program'],
  ['pervasive call text.shout hello', 'call it, and keep the receipt']
])

/** Prints each step as it is done or, under `--json`, all of them at the end. */
export async function tellStory({ out, node, providers, file, text, signal }: Stage): Promise<void> {
  const step = async (title: string, lines: string[]): Promise<void> => {
    throwIfAborted(signal)
    if (!out.json) await out.result(undefined, () => [title, ...indent(lines), ''])
  }

  const requester = { pid: process.pid, did: node.did }
  await step('1. Three nodes run, each in a process of its own, over TCP on loopback.', [
    ...table([
      ...providers.map(({ pid, did }) => ['provider', `pid ${pid}`, did]),
      ['requester', `pid ${requester.pid}`, requester.did]
    ]),
    `The requester knows one address: ${providers[0].address}`
  ])

  const matches = await findAll(node, providers, signal)
  await step(
    `2. It asks by type, not by name, who turns ${NEED.input} into ${NEED.output}.`,
    table(matches.map((match) => [match.provider, describeSignature(match)]))
  )

  const { output: summary, receipt } = await node.call<string>(NEED, text, {
    // Any other node on this machine could offer the same type, and the file is the user's.
    provider: providers.map(({ did }) => did),
    optimize: { price: 1 },
    gather: { wait: LIMITS.bidTimeout },
    signal
  })
  const { tasks } = await node.trace(receipt.trace)
  const choices = tasks.flatMap(({ choice }) => choice ?? [])
  await step(
    '3. It sends an Intent, gets signed Offers, and takes the better one.',
    choices.flatMap(describeChoice)
  )
  await step(`4. The summary of ${file}:`, summary.trimEnd().split('\n'))
  await step('5. The signed receipt, which both sides have in their logs:', tasks.flatMap(describeTask))

  const evidence = await node.exportTrace(receipt.trace)
  const report = await verifyEvidence(evidence)
  const tampered = await flipOneByte(evidence)
  await step('6. The exported trace is checked offline, from its bytes alone.', [
    `Verified ${describeSubject(report)}, in ${count(evidence.length, 'byte')}.`,
    `With byte ${tampered.offset} flipped, it fails: ${tampered.code}: ${tampered.message}`
  ])

  const offers = choices.flatMap(({ bids }) => bids)
  await out.result(
    {
      file,
      requester,
      providers,
      matches,
      offers,
      summary,
      receipt,
      evidence: { size: evidence.length, ...report },
      tampered
    },
    () => ['Try next (in a clone, run "npm link" first):', ...indent(NEXT)]
  )
}

/** The second provider joined a moment ago, so its advert may still be on its way. */
function findAll(node: PervasiveNode, providers: ProviderInfo[], signal: AbortSignal): Promise<Match[]> {
  return within(LIMITS.discoverTimeout, 'Finding both providers', [signal], async (deadline) => {
    const found = new Map<string, Match>()
    for await (const { match } of node.watch(NEED, { signal: deadline })) {
      found.set(match.provider, match)
      if (providers.every(({ did }) => found.has(did))) break
    }
    return [...found.values()]
  })
}

async function flipOneByte(evidence: Uint8Array): Promise<{ offset: number; code: string; message: string }> {
  const offset = Math.floor(evidence.length / 2)
  try {
    await verifyEvidence(evidence.with(offset, (evidence[offset] ?? 0) ^ 0xff))
  } catch (error) {
    if (error instanceof PervasiveError) return { offset, code: error.code, message: error.message }
    throw error
  }
  throw new PervasiveError('INTERNAL', `The evidence still verified with byte ${offset} flipped`)
}
