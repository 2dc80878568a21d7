import { PervasiveError } from '../../objects/errors.js'
import { MCP_LIMITS } from '../../objects/limits.js'
import { onAbort } from '../../objects/waiting.js'
import type { Guest } from '../interfaces.js'

/** What serves one client. */
export interface Service {
  /** `body` is the request's, parsed. `ended` aborts when the response has, in whatever way. */
  serve(request: Request, body: unknown, ended: AbortSignal): Promise<Response>
  close(): Promise<void>
}

interface Session {
  guest: string
  service: Service
  /** Requests that have not been answered in full. */
  open: number
  expiry?: NodeJS.Timeout
}

/** Sessions, each one guest's alone. One with nothing open expires, or gives way to a new one. */
export class Sessions {
  /** The least recently used comes first. */
  readonly #sessions = new Map<string, Session>()

  has(guest: Guest, id: string): boolean {
    return this.#sessions.has(keyOf(guest, id))
  }

  /** A guest that is at its own bound displaces only its own. */
  add(guest: Guest, id: string, create: () => Service): void {
    const all = [...this.#sessions]
    const own = all.filter(([, session]) => session.guest === guest.id)
    const rivals = own.length >= MCP_LIMITS.guestSessions ? own : all.length >= MCP_LIMITS.sessions ? all : []
    if (rivals.length > 0) {
      const [idle] = rivals.find(([, { open }]) => open === 0) ?? []
      if (idle === undefined) throw new PervasiveError('OVERLOADED', 'Too many sessions are open. Close one.')
      void this.#end(idle)
    }
    this.#sessions.set(keyOf(guest, id), { guest: guest.id, service: create(), open: 0 })
  }

  async serve(guest: Guest, id: string, request: Request, body: unknown): Promise<Response> {
    const key = keyOf(guest, id)
    const session = this.#sessions.get(key)
    if (session === undefined) throw new PervasiveError('NOT_FOUND', 'The session has ended. Start another.')
    if (session.open >= MCP_LIMITS.sessionRequests) {
      throw new PervasiveError('OVERLOADED', 'Too many requests are open. Wait for one to end.')
    }
    this.#sessions.delete(key)
    this.#sessions.set(key, session)
    session.open++
    clearTimeout(session.expiry)
    const ended = new AbortController()
    onAbort(ended.signal, () => {
      if (--session.open > 0 || this.#sessions.get(key) !== session) return
      session.expiry = setTimeout(() => void this.#end(key), MCP_LIMITS.sessionIdle).unref()
    })
    try {
      return followed(await session.service.serve(request, body, ended.signal), request.signal, ended)
    } catch (error) {
      ended.abort()
      throw error
    }
  }

  end(guest: Guest, id: string): Promise<void> {
    return this.#end(keyOf(guest, id))
  }

  async close(): Promise<void> {
    await Promise.all([...this.#sessions.keys()].map((key) => this.#end(key)))
  }

  async #end(key: string): Promise<void> {
    const session = this.#sessions.get(key)
    this.#sessions.delete(key)
    clearTimeout(session?.expiry)
    await session?.service.close().catch(() => {})
  }
}

const keyOf = (guest: Guest, id: string): string => JSON.stringify([guest.id, id])

/** The same response, which aborts `ended` when its stream is over or its client has gone. */
function followed(response: Response, gone: AbortSignal, ended: AbortController): Response {
  if (response.body === null || !response.headers.get('content-type')?.startsWith('text/event-stream')) {
    ended.abort()
    return response
  }
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>()
  // A write that waits for a reader that has gone would never end, so the signal does not wait for the pipe.
  const forget = onAbort(gone, () => ended.abort())
  void response.body
    .pipeTo(writable, { signal: gone, preventAbort: true })
    .catch(() => writable.close().catch(() => {}))
    .finally(() => {
      forget()
      ended.abort()
    })
  return new Response(readable, response)
}
