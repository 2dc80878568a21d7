import { PervasiveError } from '../../node/index.js'
import { messageOf, systemCode } from '../../objects/errors.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { type Screen, screened } from '../http/screened-reply.js'
import { untimedFetch } from '../http/untimed-fetch.js'
import { readHeaders, secretsOfUrl, shownUrl, type Upstream } from '../http/upstream.js'
import { redact } from '../secrets.js'

/** Every request to an agent. Credentials go to the origin that the user named, and nowhere else. */
export class AgentLine {
  readonly url: URL
  readonly #sent = new Set<string>()

  constructor(private readonly upstream: Required<Upstream>) {
    this.url = new URL(upstream.url)
  }

  hide(text: string): string {
    return redact(text, [...this.#sent, ...secretsOfUrl(this.upstream.url)])
  }

  /** Follows redirects itself, since `fetch` would carry every header but `Authorization` to another origin. */
  async fetch(target: string | URL, init: RequestInit, screen: Screen): Promise<Response> {
    let url = new URL(target)
    for (let redirects = 0; redirects <= A2A_LIMITS.redirects; redirects++) {
      const response = await this.#send(url, init)
      const location = response.headers.get('location')
      const kept = (init.method ?? 'GET') === 'GET' ? [301, 302, 303, 307, 308] : [307, 308]
      if (location === null || !kept.includes(response.status)) return screened(response, screen)
      await response.body?.cancel()
      url = new URL(location, url)
    }
    throw new PervasiveError('UNREACHABLE', `${shownUrl(String(target))} redirects too often`)
  }

  async #send(target: URL, init: RequestInit): Promise<Response> {
    if (target.protocol !== 'https:' && target.protocol !== this.url.protocol)
      throw new PervasiveError(
        'NOT_ALLOWED',
        `The agent points to ${shownUrl(target.href)}, which is not https`
      )
    const url = new URL(target)
    const headers = new Headers(init.headers)
    if (url.origin === this.url.origin) {
      for (const [name, value] of Object.entries(await readHeaders(this.upstream.headers))) {
        headers.set(name, value)
        this.#remember(value)
      }
      for (const [name, value] of this.url.searchParams)
        if (!url.searchParams.has(name)) url.searchParams.set(name, value)
    }
    try {
      return await untimedFetch(url, { ...init, headers, redirect: 'manual' })
    } catch (error) {
      const cause = error instanceof Error ? (error.cause ?? error) : error
      throw new PervasiveError(
        'UNREACHABLE',
        `The agent cannot be reached: ${systemCode(cause) ?? messageOf(cause)}`
      )
    }
  }

  #remember(value: string): void {
    this.#sent.delete(value)
    this.#sent.add(value)
    const [oldest = ''] = this.#sent
    if (this.#sent.size > A2A_LIMITS.formerSecrets) this.#sent.delete(oldest)
  }
}
