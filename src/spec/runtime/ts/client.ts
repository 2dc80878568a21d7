import { type CallOptions as NodeOptions, PervasiveError, type Receipt, type Target } from 'pervasive-link'
import { cidOf, type Contract } from './contract.js'
import type { Requester } from './daemon.js'
import { checkOffer } from './negotiation.js'
import { type CallOptions, gather, offers, termsOf } from './offers.js'
import { resolve } from './labels.js'
import { kindOf } from './values.js'

export interface Result<Output> {
  output: Output
  receipt: Receipt
}

/** The task starts when the loop does. Leaving the loop early cancels it. */
export interface Stream<Chunk> extends AsyncIterable<Chunk> {
  /** Set once the loop has ended. */
  readonly receipt: Receipt | undefined
}

/** Milliseconds in which to find out why no provider will do. */
const EXPLAIN_TIMEOUT = 1000

export async function call<Input, Output>(
  node: Requester,
  contract: Contract<Input, Output>,
  input: Input,
  options: CallOptions = {}
): Promise<Result<Output>> {
  const value = await contract.input.encode(input)
  const [target, agreed] = await negotiate(node, await resolve(node, contract, options), options)
  const { output, type, receipt } = await node.call(target, value, agreed)
  if (receipt.chunks !== undefined && !['text', 'bytes'].includes(kindOf(type)))
    throw new PervasiveError('INVALID_OUTPUT', 'The provider streamed, where the spec has one value', {
      receipt
    })
  return { output: await contract.output.decode({ type, value: output }), receipt }
}

export function stream<Input, Chunk>(
  node: Requester,
  contract: Contract<Input, Chunk>,
  input: Input,
  options: CallOptions = {}
): Stream<Chunk> {
  let receipt: Receipt | undefined
  async function* read(): AsyncGenerator<Chunk> {
    const value = await contract.input.encode(input)
    const [target, agreed] = await negotiate(node, await resolve(node, contract, options), options)
    const chunks = node.stream(target, value, agreed)
    for await (const chunk of chunks) yield contract.output.decode({ type: chunks.type ?? '', value: chunk })
    receipt = chunks.receipt
  }
  const chunks = read()
  return {
    [Symbol.asyncIterator]: () => chunks,
    get receipt() {
      return receipt
    }
  }
}

/** Leaves the node to choose among the providers whose Offers pass the check, and holds it to the same terms. */
async function negotiate(
  node: Requester,
  contract: Contract,
  options: CallOptions
): Promise<[Target, NodeOptions]> {
  const made = await offers(node, contract, options).catch(async (error: unknown) => {
    if (!(error instanceof PervasiveError) || error.code !== 'NO_PROVIDER') throw error
    const { maxPrice: _, ...unlimited } = options
    const others = await gather(
      node,
      { name: contract.name },
      { ...unlimited, timeout: EXPLAIN_TIMEOUT }
    ).catch(() => [])
    if (others.length === 0) throw error
    return others
  })
  const judged = made.map((offer) => ({
    provider: offer.provider,
    faults: checkOffer(contract, offer, options)
  }))
  const provider = judged.filter(({ faults }) => faults.length === 0).map((each) => each.provider)
  if (provider.length === 0) {
    const reasons = judged.map((each) => `${each.provider}: ${each.faults.join('; ')}`)
    throw new PervasiveError(
      'NO_PROVIDER',
      `No Offer for ${contract.name} meets the spec. ${reasons.join('. ')}`
    )
  }
  const target = { capability: cidOf(contract), ...(contract.slo && { slo: contract.slo }) }
  return [target, { ...termsOf(contract, options), provider }]
}
