import type { Dht, Gossip, MethodHandler, Peers } from '../network/interfaces.js'
import { hasCode, messageOf } from '../objects/errors.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Notary } from '../objects/notary.js'
import { onAbort, sleep, within } from '../objects/waiting.js'
import type { Catalog } from './catalog.js'
import type { Changes } from './changes.js'
import type { Holdings } from './holdings.js'
import type { Screen } from './screen.js'

export type Method = keyof typeof DISCOVERY_LIMITS.rates

/** What the parts of discovery share. */
export interface Context {
  notary: Notary
  peers: Peers
  gossip?: Gossip
  dht?: Dht
  sync: boolean
  holdings?: Holdings
  logger: Logger
  catalog: Catalog
  changes: Changes
  /** Never throws or rejects. */
  screen: Screen
  stopped: AbortSignal
}

/** Whether adverts come and go without being asked for. */
export function isPushed({ sync, gossip }: Context): boolean {
  return sync || gossip !== undefined
}

export function serve({ peers }: Context, method: Method, handler: MethodHandler): void {
  peers.handle(method, handler, { rate: DISCOVERY_LIMITS.rates[method] })
}

/** One request within the time for an answer, sent again if the peer says that it will have room by then. */
export function ask(
  { peers, stopped }: Context,
  peer: string,
  method: Method,
  body: unknown,
  signal?: AbortSignal
): Promise<unknown> {
  return within(
    DISCOVERY_LIMITS.answerTimeout,
    `The answer to ${method}`,
    [signal, stopped],
    async (bounded) => {
      for (;;) {
        try {
          return await peers.request(peer, method, body, { signal: bounded })
        } catch (error) {
          if (!hasCode(error, 'OVERLOADED') || error.retryAfter === undefined) throw error
          if (error.retryAfter >= DISCOVERY_LIMITS.answerTimeout) throw error
          await sleep(Math.max(error.retryAfter, 10), bounded)
        }
      }
    }
  )
}

/** Whether `work` succeeded. Any one peer may fail, so that is only noted. */
export async function attempt({ logger }: Context, what: string, work: Promise<unknown>): Promise<boolean> {
  try {
    await work
    return true
  } catch (error) {
    logger.debug({ error: messageOf(error) }, `${what} failed`)
    return false
  }
}

/** Whether `work` ended well within `duration` and before `signal` aborted. It is left to go on. */
export function waitFor(work: Promise<unknown>, duration: number, signal: AbortSignal): Promise<boolean> {
  work.catch(() => {})
  return within(duration, 'The wait', [signal], () => work).then(
    () => true,
    () => false
  )
}

/** Runs `work` at each round of upkeep, until discovery stops. */
export function atUpkeep({ stopped }: Context, work: () => void): void {
  const timer = setInterval(work, DISCOVERY_LIMITS.upkeepInterval).unref()
  onAbort(stopped, () => clearInterval(timer))
}

export function batches<Item>(items: readonly Item[]): Item[][] {
  const { batch } = DISCOVERY_LIMITS
  return Array.from({ length: Math.ceil(items.length / batch) }, (_, index) =>
    items.slice(index * batch, (index + 1) * batch)
  )
}
