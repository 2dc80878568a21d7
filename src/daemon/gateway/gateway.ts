import { createPrivateKey, type KeyObject } from 'node:crypto'
import type { ServerResponse } from 'node:http'
import type { A2aEndpoint } from '../../bridges/a2a/a2a-endpoint.js'
import { type SkillChoice, Skills, type Viewer } from '../../bridges/a2a/skills.js'
import type { Endpoint } from '../../bridges/interfaces.js'
import { readSeed } from '../../identity/key-file.js'
import type { PervasiveNode } from '../../node/index.js'
import { PervasiveError } from '../../objects/errors.js'
import { GATEWAY_LIMITS } from '../../objects/limits.js'
import type { Logger } from '../../objects/logger.js'
import { Deadline, onAbort, throwIfAborted } from '../../objects/waiting.js'
import { readBounded } from '../../reader/bytes.js'
import { type App, bearerOf, checkOrigin } from '../access.js'
import type { Callers } from '../callers.js'
import { a2aFolder } from '../kept-files.js'
import { type HttpContext, RAW_BODY } from '../route.js'
import { type Profile, sendProfile } from './profile.js'
import { type Exposure, reaches } from './reach.js'
import type { GatewaySettings } from './settings.js'
import type { Pass, Tokens } from './tokens.js'

const PATHS = { mcp: '/mcp', a2a: '/a2a', card: '/.well-known/agent-card.json', profile: '/profile' }
const OLDER_CARD_PATH = '/.well-known/agent.json'
const EVERY_INTERFACE = ['0.0.0.0', '[::]']
/** What stands before an Ed25519 seed in PKCS #8 (RFC 8410, section 7). */
const PKCS8_START = Buffer.from('302e020100300506032b657004220420', 'hex')

interface Parts {
  node: PervasiveNode
  dir: string
  tokens: Tokens
  callers: Callers
  /** The names that this node serves to some callers only. */
  restricted(): string[]
  logger: Logger
}

/** Serves the network to MCP and A2A clients. Each protocol's SDK is loaded when its first request comes. */
export class Gateway {
  /** The base URL that clients are given. */
  readonly url: string
  readonly #hosts: URL[]
  readonly #exposure: Exposure
  readonly #choice: SkillChoice
  readonly #skills: Skills
  readonly #public: Viewer = { mayCall: (name) => reaches(this.#exposure, undefined, name) }
  readonly #closing = new AbortController()
  /** By guest, the requests that have not ended. */
  readonly #open = new Map<string, number>()
  #restricted: Set<string> | undefined
  #mcp: Promise<Endpoint> | undefined
  #a2a: Promise<A2aEndpoint> | undefined

  /** `listener` is the base URL of its own listener, or else of the API's. */
  constructor(
    private readonly parts: Parts,
    private readonly settings: GatewaySettings,
    listener: string
  ) {
    const { publicUrl, expose = [], gatewayProviders: provider } = settings
    const own = new URL(listener)
    if (EVERY_INTERFACE.includes(own.hostname)) {
      own.hostname = '127.0.0.1'
      if (publicUrl === undefined)
        parts.logger.warn(
          {},
          'Without --public-url, the gateway refuses every Host but 127.0.0.1 and localhost'
        )
    }
    this.url = new URL(publicUrl ?? own).href.replace(/\/+$/, '')
    this.#hosts = [own, new URL(this.url)]
    this.#exposure = { expose, restricted: (name) => this.#isRestricted(name) }
    this.#choice = { expose, provider }
    this.#skills = new Skills(parts.node, this.#choice, this.#closing.signal)
  }

  /** Push notifications that the last run still owed must not wait for a request. */
  async start(): Promise<void> {
    if (this.settings.pushAllow?.length) await this.#loadA2a()
  }

  mount(app: App): void {
    const on = (
      methods: string[],
      paths: string[],
      serve: (context: HttpContext) => Promise<Response>
    ): void =>
      void app.on(methods, paths, (context) => {
        checkOrigin(context, this.#hosts)
        throwIfAborted(this.#closing.signal)
        return serve(context)
      })
    // In HTTP+JSON every error has A2A's form, also one that the endpoint never sees (A2A 11.6).
    app.use(`${PATHS.a2a}/*`, async (context, next) => {
      await next()
      const path = context.req.path.slice(PATHS.a2a.length)
      if (context.error === undefined || path.length <= 1) return
      const { restError } = await import('../../bridges/a2a/rest.js')
      context.res = restError(path, context.error)
    })
    on(['GET'], [PATHS.profile], async (context) => sendProfile(context, await this.#profile()))
    on(['GET'], [PATHS.card, OLDER_CARD_PATH], async ({ req }) =>
      (await this.#loadA2a()).card(req.raw, this.#public)
    )
    on(['ALL'], [PATHS.mcp], (context) => this.#relay(context, () => this.#loadMcp()))
    on(['ALL'], [`${PATHS.a2a}/*`], (context) => this.#relay(context, () => this.#loadA2a()))
  }

  async close(): Promise<void> {
    this.#closing.abort(new PervasiveError('STOPPED', 'The daemon is stopping'))
    await Promise.allSettled([this.#mcp, this.#a2a].map(async (endpoint) => (await endpoint)?.close()))
  }

  async #relay(context: HttpContext, load: () => Promise<Endpoint>): Promise<Response> {
    const { tokens, callers } = this.parts
    const { url, method, headers, signal } = context.req.raw
    const pass = tokens.passOf(bearerOf(context))
    callers.checkOpen()
    this.#watch(pass, context.env.outgoing)
    const hasBody = method !== 'GET' && method !== 'HEAD'
    const body = hasBody
      ? new Uint8Array(
          await readBounded(await RAW_BODY.read(context), GATEWAY_LIMITS.requestBytes, 'The body')
        )
      : undefined
    // A stream of notices never ends by itself, so a stopping daemon does not wait for it.
    const isWork = hasBody && headers.get('Mcp-Method') !== 'subscriptions/listen'
    if (isWork && !signal.aborted) callers.waitFor(context.env.outgoing)
    const endpoint = await load()
    throwIfAborted(signal)
    const mayCall = (name: string): boolean => pass.isAdmin ?? reaches(this.#exposure, pass.allow, name)
    const guest = { id: pass.id, mayCall }
    const response = await endpoint.fetch(new Request(url, { method, headers, body, signal }), guest)
    return context.newResponse(response.body, response)
  }

  /** Counts the request while it is open, and breaks it off when its token is revoked or expires. */
  #watch({ id, expires, revoked }: Pass, response: ServerResponse): void {
    const open = this.#open.get(id) ?? 0
    if (open >= GATEWAY_LIMITS.openRequests) {
      throw new PervasiveError('OVERLOADED', `A token may have ${open} requests open`, { retryAfter: 1000 })
    }
    this.#open.set(id, open + 1)
    const validity = new Deadline(expires - Date.now(), 'The token', revoked)
    onAbort(validity.signal, () => response.destroy())
    response.once('close', () => {
      validity.clear()
      const left = (this.#open.get(id) ?? 1) - 1
      if (left === 0) this.#open.delete(id)
      else this.#open.set(id, left)
    })
  }

  /** A listing asks about each of its names, and they share one look. */
  #isRestricted(name: string): boolean {
    if (this.#restricted === undefined) setImmediate(() => (this.#restricted = undefined))
    return (this.#restricted ??= new Set(this.parts.restricted())).has(name)
  }

  async #profile(): Promise<Profile> {
    const { did, addresses } = this.parts.node
    const endpoints = Object.fromEntries(Object.entries(PATHS).map(([name, path]) => [name, this.url + path]))
    const capabilities = (await this.#skills.list(this.#public)).map(
      ({ name, version, description, cid, io, provider, price }) => ({
        name,
        version,
        description,
        cid,
        io,
        provider,
        price
      })
    )
    return { did, addresses, endpoints, capabilities }
  }

  #loadMcp(): Promise<Endpoint> {
    const { node, logger } = this.parts
    throwIfAborted(this.#closing.signal)
    return (this.#mcp ??= import('../../bridges/mcp/mcp-endpoint.js').then(({ mcpEndpoint }) =>
      mcpEndpoint(node, { ...this.#choice, logger })
    ))
  }

  #loadA2a(): Promise<A2aEndpoint> {
    const { node, dir, tokens, logger } = this.parts
    const { pushAllow = [] } = this.settings
    const admits = (guest: string): boolean => tokens.isValid(guest)
    const options = { ...this.#choice, url: this.url, pushAllow, admits, logger }
    throwIfAborted(this.#closing.signal)
    return (this.#a2a ??= import('../../bridges/a2a/a2a-endpoint.js')
      .then(async ({ a2aEndpoint }) =>
        a2aEndpoint(node, { ...options, dir: await a2aFolder(dir), key: await keyOf(dir) })
      )
      .catch((error: unknown) => {
        this.#a2a = undefined
        throw error
      }))
  }
}

async function keyOf(dir: string): Promise<KeyObject> {
  const seed = await readSeed(dir)
  if (seed === undefined) throw new PervasiveError('STORE_DAMAGED', "The node's key file is gone")
  return createPrivateKey({ key: Buffer.concat([PKCS8_START, seed]), format: 'der', type: 'pkcs8' })
}
