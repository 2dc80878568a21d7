import { invalidArgument } from '../objects/arguments.js'
import { Bell } from '../objects/bell.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { onAbort } from '../objects/waiting.js'

/** Takes `jobs`, `jobs.` and `jobs.*` alike. */
export function prefixTest(prefix = ''): (name: string) => boolean {
  if (typeof prefix !== 'string') throw invalidArgument('A prefix is text, such as "jobs"')
  const stem = prefix.replace(/\.?\*?$/, '')
  return (name) => stem === '' || name === stem || name.startsWith(`${stem}.`)
}

interface Subscriber<Item> {
  covers(name: string): boolean
  unread: Item[]
  /** How many of those were there from the start, and do not count against the limit. */
  allowance: number
  state: 'open' | 'closed' | 'overrun'
  bell: Bell
  ended?: () => void
}

/** Hands observations to those who asked for them. A reader that falls too far behind is told, not left with gaps. */
export class Subscriptions<Item> {
  readonly #subscribers = new Set<Subscriber<Item>>()

  /** `ended` is called once the reader is to get no more. */
  open(
    prefix: string | undefined,
    signal: AbortSignal | undefined,
    first: Item[] = [],
    ended?: () => void
  ): AsyncIterable<Item> {
    const subscriber: Subscriber<Item> = {
      covers: prefixTest(prefix),
      unread: first,
      allowance: first.length,
      state: 'open',
      bell: new Bell(),
      ended
    }
    this.#subscribers.add(subscriber)
    const forget = onAbort(signal, () => this.#end(subscriber, 'closed'))
    const end = (): void => {
      forget()
      this.#end(subscriber, 'closed')
    }
    return (async function* () {
      try {
        while (true) {
          await subscriber.bell.until(() => subscriber.unread.length > 0 || subscriber.state !== 'open')
          const next = subscriber.state === 'closed' ? undefined : subscriber.unread.shift()
          if (next === undefined) break
          yield next
        }
        if (subscriber.state === 'overrun') {
          throw new PervasiveError(
            'OVERLOADED',
            `The reader fell ${LIMITS.unreadEvents} events behind, and later ones are lost`
          )
        }
      } finally {
        end()
      }
    })()
  }

  /** Each reader gets its own copy. */
  deliver(name: string, observation: () => Item): void {
    for (const subscriber of this.#subscribers) {
      if (!subscriber.covers(name)) continue
      if (subscriber.unread.length >= LIMITS.unreadEvents + subscriber.allowance)
        this.#end(subscriber, 'overrun')
      else subscriber.unread.push(observation())
      subscriber.bell.ring()
    }
  }

  close(): void {
    for (const subscriber of this.#subscribers) this.#end(subscriber, 'closed')
  }

  #end(subscriber: Subscriber<Item>, state: Subscriber<Item>['state']): void {
    if (this.#subscribers.delete(subscriber)) subscriber.ended?.()
    subscriber.state = state
    subscriber.bell.ring()
  }
}
