import { PervasiveError } from './errors.js'
import { Roster } from './roster.js'

/** The longest that `setTimeout` can wait; past it, it fires at once. */
const LONGEST_TIMER = 2 ** 31 - 1

const NO_LONGER_NEEDED = new PervasiveError('CANCELLED', 'The wait is no longer needed')

type Listeners = Roster<number, () => void>

const followers = new WeakMap<AbortSignal, Listeners>()
let listenerCount = 0

/** What ends a wait. */
export type Signal = AbortSignal | Cancellation

/**
 * An AbortController and its signal in one, for our own waits. A real signal with a listener costs as much as
 * signing a message, so one is made only for code that needs it.
 */
export class Cancellation {
  #reason: PervasiveError | undefined
  #listeners: Listeners | undefined
  #controller: AbortController | undefined

  get aborted(): boolean {
    return this.#reason !== undefined
  }

  get reason(): PervasiveError | undefined {
    return this.#reason
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController()
      if (this.aborted) this.#controller.abort(this.#reason)
    }
    return this.#controller.signal
  }

  /** For `onAbort`. */
  get listeners(): Listeners {
    return (this.#listeners ??= new Roster())
  }

  abort(reason: PervasiveError): void {
    if (this.aborted) return
    this.#reason = reason
    this.#controller?.abort(reason)
    if (this.#listeners !== undefined) tell(this.#listeners)
  }
}

const SOURCE = Symbol('cancellation')

/** One getter for all: a getter of an object's own would keep all that it sees alive until a full collection. */
const LAZY_SIGNAL: PropertyDescriptor = {
  enumerable: true,
  configurable: true,
  get(this: { [SOURCE]: Cancellation }): AbortSignal {
    return this[SOURCE].signal
  }
}

/** Gives `target` a `signal` that is made when it is first read. */
export function withSignal<T extends object>(source: Cancellation, target: T): T & { signal: AbortSignal } {
  Object.defineProperty(target, SOURCE, { value: source })
  return Object.defineProperty(target, 'signal', LAZY_SIGNAL) as T & { signal: AbortSignal }
}

/**
 * Runs `listener` when `signal` aborts, or at once if it has. Returns the function that undoes this.
 * A signal gets one real listener however many calls share it, so nothing leaks and Node does not warn.
 */
export function onAbort(signal: Signal | undefined, listener: () => void): () => void {
  if (signal === undefined || signal.aborted) {
    if (signal !== undefined) listener()
    return () => {}
  }
  const listeners =
    signal instanceof Cancellation ? signal.listeners : (followers.get(signal) ?? follow(signal))
  const id = listenerCount++
  listeners.set(id, listener)
  return () => listeners.delete(id)
}

function tell(listeners: Listeners): void {
  for (const listener of listeners.values()) listener()
}

function follow(signal: AbortSignal): Listeners {
  const listeners: Listeners = new Roster()
  signal.addEventListener('abort', () => tell(listeners), { once: true })
  followers.set(signal, listeners)
  return listeners
}

/** Why `signal` aborted, as a coded error. */
export function abortError({ reason }: Signal): PervasiveError {
  if (reason instanceof PervasiveError) return reason
  return reason instanceof Error && reason.name === 'TimeoutError'
    ? new PervasiveError('TIMEOUT', "The caller's signal timed out", { cause: reason })
    : new PervasiveError('CANCELLED', 'The caller cancelled', { cause: reason })
}

export function throwIfAborted(signal: Signal | undefined): void {
  if (signal?.aborted === true) throw abortError(signal)
}

/** Settles as `work` does, or rejects as soon as `signal` aborts. */
export function untilAborted<T>(work: Promise<T>, signal: Signal | undefined): Promise<T> {
  if (signal === undefined) return work
  return new Promise((resolve, reject) => {
    const forget = onAbort(signal, () => reject(abortError(signal)))
    work.then(resolve, reject).finally(forget)
  })
}

export async function sleep(duration: number, signal?: Signal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined
  try {
    await untilAborted(
      new Promise((resolve) => (timer = setTimeout(resolve, Math.min(Math.max(duration, 0), LONGEST_TIMER)))),
      signal
    )
  } finally {
    clearTimeout(timer)
  }
}

/** Aborts after a time, or when any of its parents does. Always `clear()` it. */
export class Deadline extends Cancellation {
  readonly #undo: (() => void)[]
  #timer: ReturnType<typeof setTimeout> | undefined

  /** `what` completes the sentence "… took longer than N ms". */
  constructor(duration: number, what: string, ...parents: (Signal | undefined)[]) {
    super()
    const wait = (left: number): void => {
      const next = (): void =>
        left > LONGEST_TIMER
          ? wait(left - LONGEST_TIMER)
          : this.abort(new PervasiveError('TIMEOUT', `${what} took longer than ${duration} ms`))
      this.#timer = setTimeout(next, Math.min(left, LONGEST_TIMER))
    }
    if (duration !== Infinity) wait(Math.max(duration, 0))
    this.#undo = parents.map((parent) => onAbort(parent, () => parent && this.abort(abortError(parent))))
  }

  override abort(reason: PervasiveError): void {
    clearTimeout(this.#timer)
    super.abort(reason)
  }

  /** Ends whatever still waits on it, and clears it. */
  end(): void {
    this.abort(NO_LONGER_NEEDED)
    this.clear()
  }

  clear(): void {
    clearTimeout(this.#timer)
    for (const undo of this.#undo) undo()
  }
}

/** Runs `work` under a `Deadline`, and stops waiting for it when that aborts. */
export async function within<T>(
  duration: number,
  what: string,
  parents: (Signal | undefined)[],
  work: (signal: AbortSignal) => Promise<T>
): Promise<T> {
  const deadline = new Deadline(duration, what, ...parents)
  try {
    throwIfAborted(deadline)
    return await untilAborted(work(deadline.signal), deadline)
  } finally {
    deadline.clear()
  }
}

/** Settles as `work` does, and holds the process open until then, even if `work` waits only on an unreferenced timer. */
export function keptAlive<T>(work: T | Promise<T>): Promise<T> {
  const hold = setInterval(() => {}, LONGEST_TIMER)
  return Promise.resolve(work).finally(() => clearInterval(hold))
}

export interface Deferred<T> {
  promise: Promise<T>
  resolve(value: T): void
  reject(reason: unknown): void
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void
  let reject!: (reason: unknown) => void
  const promise = new Promise<T>((...settle) => ([resolve, reject] = settle))
  return { promise, resolve, reject }
}
