import { PervasiveError } from './errors.js'

/** The longest that `setTimeout` can wait; past it, it fires at once. */
const LONGEST_TIMER = 2 ** 31 - 1

const NO_LONGER_NEEDED = new PervasiveError('CANCELLED', 'The wait is no longer needed')

const followers = new WeakMap<AbortSignal, Set<() => void>>()

/**
 * Runs `listener` when `signal` aborts, or at once if it has. Returns the function that undoes this.
 * A signal gets one real listener however many calls share it, so nothing leaks and Node does not warn.
 */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal === undefined || signal.aborted) {
    if (signal !== undefined) listener()
    return () => {}
  }
  let listeners = followers.get(signal)
  if (listeners === undefined) {
    const created = new Set<() => void>()
    signal.addEventListener('abort', () => created.forEach((each) => each()), { once: true })
    followers.set(signal, created)
    listeners = created
  }
  listeners.add(listener)
  return () => listeners.delete(listener)
}

/** Why `signal` aborted, as a coded error. */
export function abortError({ reason }: AbortSignal): PervasiveError {
  if (reason instanceof PervasiveError) return reason
  return reason instanceof Error && reason.name === 'TimeoutError'
    ? new PervasiveError('TIMEOUT', "The caller's signal timed out", { cause: reason })
    : new PervasiveError('CANCELLED', 'The caller cancelled', { cause: reason })
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted === true) throw abortError(signal)
}

/** Settles as `work` does, or rejects as soon as `signal` aborts. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return work
  return new Promise((resolve, reject) => {
    const forget = onAbort(signal, () => reject(abortError(signal)))
    work.then(resolve, reject).finally(forget)
  })
}

export async function sleep(duration: number, signal?: AbortSignal): Promise<void> {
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

/** A signal that aborts after a time, or when any of its parents does. Always `clear()` it. */
export class Deadline {
  readonly #controller = new AbortController()
  readonly #undo: (() => void)[]
  #timer: ReturnType<typeof setTimeout> | undefined

  /** `what` completes the sentence "… took longer than N ms". */
  constructor(duration: number, what: string, ...parents: (AbortSignal | undefined)[]) {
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

  get signal(): AbortSignal {
    return this.#controller.signal
  }

  abort(reason: PervasiveError): void {
    clearTimeout(this.#timer)
    this.#controller.abort(reason)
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
  parents: (AbortSignal | undefined)[],
  work: (signal: AbortSignal) => Promise<T>
): Promise<T> {
  const deadline = new Deadline(duration, what, ...parents)
  try {
    throwIfAborted(deadline.signal)
    return await untilAborted(work(deadline.signal), deadline.signal)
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
