/** Changes that take turns. One that fails holds up no other. */
export class OneAtATime {
  #last: Promise<unknown> = Promise.resolve()

  /** Runs `change` once those before it have ended. */
  run<Result>(change: () => Promise<Result>): Promise<Result> {
    const result = this.#last.then(change)
    this.#last = result.catch(() => {})
    return result
  }
}
