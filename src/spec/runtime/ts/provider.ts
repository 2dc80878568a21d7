import { PervasiveError, type PervasiveNode, type ProvideOptions, type Task } from 'pervasive-link'
import type { Contract } from './contract.js'
import type { Form } from './ports.js'

/** What the spec leaves to each provider. */
export type ServeOptions = Pick<ProvideOptions, 'allow' | 'concurrency' | 'rateLimit' | 'code'>

/** A contract with its handler, whose values are those of a node. */
export interface Service {
  contract: Contract
  handle(input: unknown, task: Task): Promise<unknown> | AsyncIterable<unknown>
}

export interface Serving {
  /** Withdraws the capabilities. Tasks that are running go on. */
  stop(): Promise<void>
}

export function returning<Input, Output>(
  contract: Contract<Input, Output>,
  handler: (input: Input, task: Task) => Output | Promise<Output>
): Service {
  return {
    contract,
    async handle(value, task) {
      const input = await contract.input.decode({ type: task.inputType, value })
      return contract.output.encode(await handler(input, task))
    }
  }
}

export function streaming<Input, Chunk>(
  contract: Contract<Input, Chunk>,
  handler: (input: Input, task: Task) => AsyncIterable<Chunk> | Iterable<Chunk>
): Service {
  return {
    contract,
    async *handle(value, task) {
      const input = await contract.input.decode({ type: task.inputType, value })
      for await (const chunk of handler(input, task)) yield contract.output.encode(chunk)
    }
  }
}

/** Advertises all of the services, or none. */
export async function serve(
  node: PervasiveNode,
  services: Service[],
  options: ServeOptions = {}
): Promise<Serving> {
  const provided: string[] = []
  const stop = async (): Promise<void> => {
    for (const cid of provided.splice(0)) await node.withdraw(cid)
  }
  try {
    for (const { contract, handle } of services) {
      const { cid, input, output, ownPolicies: _, ...terms } = contract
      const io = { input: input.forms.map(ioOf), output: output.forms.map(ioOf) }
      const match = await node.provide({ ...options, ...terms, ...io }, handle)
      provided.push(match.cid)
      if (match.cid !== (cid ?? match.cid)) {
        const advice = 'One of its policies may have been superseded: update the spec, and compile it again.'
        throw new PervasiveError('CONFLICT', `The node made another contract of ${contract.name}. ${advice}`)
      }
    }
  } catch (error) {
    await stop()
    throw error
  }
  return { stop }
}

function ioOf({ type, schema }: Form): Record<string, unknown> {
  return schema === undefined ? { type } : { type, schema: schema.document }
}
