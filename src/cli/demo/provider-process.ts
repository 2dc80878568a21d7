import { fork } from 'node:child_process'
import { PervasiveError } from '../../objects/errors.js'
import { deferred } from '../../objects/waiting.js'

export interface ProviderSetup {
  dir: string
  /** In credits. */
  price: number
  peers: string[]
}

export interface ProviderInfo {
  pid: number
  did: string
  address: string
}

export type ProviderReport = ProviderInfo | { failure: string }

/** A provider in a process of its own, which starts loading at once. */
export class ProviderProcess {
  readonly #child = fork(new URL('provider-main.js', import.meta.url), {
    stdio: ['ignore', 'ignore', 'inherit', 'ipc']
  })
  readonly #report = deferred<ProviderReport>()
  readonly #ended = deferred()

  constructor() {
    const end = (failure: string): void => {
      this.#report.resolve({ failure })
      this.#ended.resolve()
    }
    this.#child.on('message', this.#report.resolve)
    this.#child.on('error', ({ message }) => end(message))
    this.#child.on('exit', (status, signal) => end(`it ended with ${signal ?? `status ${status}`}`))
  }

  async start(setup: ProviderSetup): Promise<ProviderInfo> {
    // A send fails only when the process is gone, which its exit reports.
    this.#child.send(setup, () => {})
    const report = await this.#report.promise
    if ('failure' in report)
      throw new PervasiveError('INTERNAL', `A provider did not start: ${report.failure}`)
    return report
  }

  /** Its folder is about to be removed, so there is nothing to save. */
  stop(): Promise<void> {
    this.#child.kill('SIGKILL')
    return this.#ended.promise
  }
}
