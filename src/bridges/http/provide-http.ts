import type { Logger, Match, PervasiveNode, ProvideOptions } from '../../node/index.js'
import { messageOf } from '../../objects/errors.js'
import { HTTP_LIMITS } from '../../objects/limits.js'
import type { Bridge } from '../interfaces.js'
import { httpHandler, type HttpOptions } from './http-handler.js'

export type HttpBridgeOptions = ProvideOptions & Omit<HttpOptions, 'failed'> & { logger: Logger }

/** Provides a plain HTTP endpoint as one capability. Nothing is sent to it until a task comes. */
export async function provideHttp(node: PervasiveNode, options: HttpBridgeOptions): Promise<Bridge> {
  const { url, headers, maxTime, maxOutput, logger, ...contract } = options
  let warning: string | undefined
  const handler = httpHandler({
    url,
    headers,
    maxTime,
    maxOutput,
    output: contract.output,
    failed({ id, trace }, reason) {
      warning = `The latest request to it failed: ${messageOf(reason)}`
      logger.warn({ capability: contract.name, task: id, trace }, warning)
    }
  })
  const { name, version } = await node.provide(
    { ...contract, streamInput: true, maxInputSize: HTTP_LIMITS.bodyBytes },
    (input, task) => {
      warning = undefined
      return handler(input, task)
    }
  )
  // From the node, since a contract changes when one of its policies is superseded.
  const served = (): Match[] =>
    node.status().capabilities.filter((match) => match.name === name && match.version === version)
  return {
    get capabilities() {
      return served()
    },
    get warning() {
      return warning
    },
    async close() {
      // The node may have stopped.
      for (const { cid } of served()) await node.withdraw(cid).catch(() => {})
    }
  }
}
