import type { HttpBindings } from '@hono/node-server'
import type { Hono } from 'hono'
import type { PervasiveNode } from '../node/index.js'
import { invalidArgument } from '../objects/arguments.js'
import { PervasiveError } from '../objects/errors.js'
import { DAEMON_LIMITS } from '../objects/limits.js'
import { readBounded } from '../reader/bytes.js'
import { parseJson } from '../reader/json.js'
import { decodeText } from '../reader/text.js'
import { bearerOf, type HttpContext } from './access.js'
import type { Agents } from './agents/agents.js'
import type { Bridges } from './bridges.js'
import type { Callers } from './callers.js'
import type { DeclaredPolicies } from './declared-policies.js'
import type { Tokens } from './gateway/tokens.js'
import type { Monitor } from './monitor/monitor.js'
import type { Programs } from './programs.js'
import { closed, type Shape, type Undescribed } from './shape.js'
import type { SignIns } from './sign-ins.js'
import type { Sources } from './sources.js'
import type { Specs } from './specs/specs.js'
import { callerIn, joined } from './traceparent.js'
import { checked, coerced } from './validation.js'
import type { Workflows } from './workflows/workflows.js'

export type { HttpContext }

/** What the routes are served from. */
export interface Services {
  node: PervasiveNode
  programs: Programs
  bridges: Bridges
  agents: Agents
  workflows: Workflows
  /** Those four as one. */
  sources: Sources
  declaredPolicies: DeclaredPolicies
  specs: Specs
  tokens: Tokens
  gateway: { url: string; mount(app: Hono<{ Bindings: HttpBindings }>): void }
  callers: Callers
  monitor: Monitor
  signIns: SignIns
  /** The API's base URL. */
  api: string
  /** Shows, to a client that holds the token, that this daemon does too. */
  prove(challenge: string): Promise<string>
  /** Resolves once the folder and the ports are free. */
  stop(): Promise<void>
}

/** A request's or response's body, as the OpenAPI document shows it. */
export interface Media {
  type: string
  shape?: Shape
}

export interface Body<Value> extends Media {
  read(context: HttpContext): Promise<Value>
}

export interface Reply<Result> extends Media {
  /** The response's own headers, and what each holds. */
  headers?: Record<string, string>
  send(result: Result, context: HttpContext): Response | Promise<Response>
}

interface Description {
  /** The OpenAPI operation id. */
  id: string
  method: 'GET' | 'POST'
  /** With `{name}` for a parameter. */
  path: string
  summary: string
  /** Needs no token. */
  public?: true
  /** The status of any fault of the daemon's, whatever its code. */
  failure?: 503
  /** A stopping daemon waits for its answer. It refuses one that `starts` work, but not one that `collects` it. */
  work?: 'starts' | 'collects'
}

export interface Route extends Description {
  parameters: Shape
  body?: Media
  reply: Media & Pick<Reply<never>, 'headers'>
  respond(context: HttpContext, services: Services): Promise<Response>
}

interface Definition<Parameters, Value, Result, Given> extends Description {
  /** Those of the path and of the query string, as one object. */
  parameters?: Shape<Parameters>
  body?: Body<Value>
  reply: Reply<Result>
  /** `signal` aborts when the client goes away. */
  handle(
    services: Services,
    request: { parameters: Parameters; body: Value; signal: AbortSignal; bearer: string }
  ): Given | Promise<Given>
}

/** These are in the type of a task's report, but only the verifier fills them in. */
type FromTheVerifier = 'inclusion' | 'rechecked'

/** Not a route, and so an error where the routes are listed, if its answer has fields that its shape lacks. */
type Described<Fields> = [Fields] extends [never] ? Route : { fieldsMissingFromTheShape: Fields }

const NO_PARAMETERS = closed({})

/**
 * A handler is reached only through the shapes that describe it, so the document cannot drift from the checks.
 * Nor can it answer with more than they describe: whatever a client sees is promised.
 */
export function route<Parameters, Value, Result, Given extends Result>(
  definition: Definition<Parameters, Value, Result, Given>
): Described<Exclude<Undescribed<Given, Result>, FromTheVerifier>>
export function route<Parameters, Value, Result>(
  definition: Definition<Parameters, Value, Result, Result>
): Route {
  const { parameters = NO_PARAMETERS as Shape<Parameters>, body, reply, work, handle } = definition
  return {
    ...definition,
    parameters,
    async respond(context, services) {
      const { req } = context
      const { signal } = req.raw
      if (work === 'starts') services.callers.checkOpen()
      if (work !== undefined) services.callers.waitFor(context.env.outgoing)
      const repeated = Object.entries(req.queries()).find(([, values]) => values.length > 1)
      if (repeated !== undefined) throw invalidArgument(`In the URL, ${repeated[0]} is given more than once`)
      const caller = callerIn(req.header('traceparent'))
      const inUrl = coerced(parameters, { ...req.query(), ...req.param() }, (fault) =>
        invalidArgument(`In the URL, ${fault}`)
      )
      const request = {
        parameters: joined(parameters, inUrl, caller),
        // `Value` is `unknown` for a route that declares no body.
        body: joined(body?.shape, await body?.read(context), caller) as Value,
        signal,
        bearer: bearerOf(context)
      }
      return reply.send(await handle(services, request), context)
    }
  }
}

/** No body at all stands for `{}`. */
export function jsonBody<Value>(
  shape: Shape<Value>,
  limit: number = DAEMON_LIMITS.requestBytes
): Body<Value> {
  return {
    type: 'application/json',
    shape,
    async read(context) {
      const bytes = await readBounded(piecesOf(context), limit, 'The body')
      const value = bytes.length === 0 ? {} : parseJson(decodeText(bytes, 'The body'), 'The body')
      return checked(shape, value, (fault) => invalidArgument(`In the body, ${fault}`))
    }
  }
}

/** With room for a task's input, in base64. */
export function inputBody<Value>(shape: Shape<Value>): Body<Value> {
  return jsonBody(shape, Math.ceil((DAEMON_LIMITS.inputBytes * 4) / 3) + DAEMON_LIMITS.requestBytes)
}

/** Of any size: it is read as the handler iterates over it. */
export const RAW_BODY: Body<AsyncIterable<Uint8Array>> = {
  type: '*/*',
  read: async (context) => piecesOf(context)
}

async function* piecesOf({ env: { incoming } }: HttpContext): AsyncGenerator<Uint8Array> {
  try {
    // The connection has to outlive a refusal, or the client would never read it.
    yield* incoming.iterator({ destroyOnReturn: false })
  } catch (cause) {
    throw new PervasiveError('CANCELLED', 'The request broke off', { cause })
  }
}
