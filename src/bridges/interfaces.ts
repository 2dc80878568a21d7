import type { Match, ProvideOptions } from '../node/index.js'

/** A value that must never reach an advert, a receipt or a log. A file is read again whenever it has changed. */
export type Secret = string | { env: string; prefix?: string } | { file: string; prefix?: string }

/** The terms on which a bridge provides each of its capabilities. */
export type BridgeTerms = Pick<
  ProvideOptions,
  'price' | 'reserve' | 'tags' | 'allow' | 'policies' | 'rateLimit' | 'concurrency'
>

/** Keeps an upstream server's tools or skills provided, for as long as it is open. */
export interface Bridge {
  /** What it provides now. It follows the upstream's list. */
  readonly capabilities: Match[]
  /** Why the upstream is not being served, or what of it was left out. It holds no secret. */
  readonly warning: string | undefined
  /** Withdraws its capabilities, and ends what it started. */
  close(): Promise<void>
}

/** The holder of a token that can call and nothing else. */
export interface Guest {
  /** Stable for a token, and no secret. A guest sees only the tasks and receipts of its own id. */
  id: string
  /** Whether the token covers a capability of that name. */
  mayCall(name: string): boolean
}

/** Serves the network to the clients of another protocol. The daemon has checked the token, the Host and the Origin. */
export interface Endpoint {
  fetch(request: Request, guest: Guest): Promise<Response>
  close(): Promise<void>
}
