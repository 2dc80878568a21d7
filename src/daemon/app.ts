import { Hono } from 'hono'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { retryHeaders } from '../bridges/guest-errors.js'
import { type ErrorCode, PervasiveError, systemCode } from '../objects/errors.js'
import type { Logger } from '../objects/logger.js'
import { onAbort } from '../objects/waiting.js'
import { type App, bearerOf, checkOrigin } from './access.js'
import { BROWSER_ROUTES } from './browser-routes.js'
import { asPervasiveError, toErrorBody } from './error-body.js'
import type { Gateway } from './gateway/gateway.js'
import type { Monitor } from './monitor/monitor.js'
import { mountPages } from './pages.js'
import type { HttpContext, Route, Services } from './route.js'
import { ROUTES } from './routes/index.js'
import { SignIns } from './sign-ins.js'
import { sameSecret } from './token.js'
import { callerIn } from './traceparent.js'

/** Any other code is a fault of a peer or of its work, and gets 502. */
const STATUSES: Partial<Record<ErrorCode, ContentfulStatusCode>> = {
  INVALID_ARGUMENT: 400,
  INVALID_INPUT: 400,
  INVALID_SCHEMA: 400,
  MALFORMED: 400,
  TOO_DEEP: 400,
  UNAUTHORIZED: 401,
  NOT_ALLOWED: 403,
  POLICY_DENIED: 403,
  NOT_FOUND: 404,
  NO_PROVIDER: 404,
  CONFLICT: 409,
  CANCELLED: 409,
  INPUT_REQUIRED: 409,
  OFFER_INVALID: 409,
  ERASED: 410,
  TOO_LARGE: 413,
  OVERLOADED: 429,
  INTERNAL: 500,
  STORE_VERSION: 500,
  STORE_DAMAGED: 500,
  STORE_FAILED: 500,
  STOPPED: 503,
  TIMEOUT: 504
}

/** An answer may be a peer's bytes under a peer's media type. A browser must never run it, or embed it elsewhere. */
const HEADERS = Object.entries({
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'none'; frame-ancestors 'none'; sandbox",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff'
})

/** The whole API, with the dashboard's and the gateway's paths beside it. */
export function createApp(parts: Omit<Services, 'signIns'>, token: string, logger: Logger): App {
  const services = { ...parts, signIns: new SignIns(logger) }
  const app = baseApp(logger, services.monitor)

  /** `id` is that of the route, where there is one. */
  function authorize(context: HttpContext, id?: string): void {
    const bearer = bearerOf(context)
    if (sameSecret(bearer, token)) return
    const ended = services.signIns.find(bearer)
    if (ended === undefined)
      throw new PervasiveError(
        'UNAUTHORIZED',
        'Send the header "Authorization: Bearer TOKEN", with the content of api.token in the data folder. For the dashboard, run "pervasive open".'
      )
    if (id === undefined || !BROWSER_ROUTES.has(id))
      throw new PervasiveError(
        'NOT_ALLOWED',
        "A browser's sign-in can only read, call, approve and reject. Use the command for this."
      )
    // A stream must not outlast the sign-in that opened it.
    const { outgoing } = context.env
    if (id !== 'signOut')
      outgoing.once(
        'close',
        onAbort(ended, () => outgoing.destroy())
      )
  }

  async function answer(route: Route, context: HttpContext): Promise<Response> {
    checkOrigin(context)
    if (!route.public) authorize(context, route.id)
    if (route.reply.type === '*/*') context.header('Content-Disposition', 'attachment')
    return route.respond(context, services)
  }

  services.gateway.mount(app)
  mountPages(app)
  for (const route of ROUTES) {
    app.on(route.method, route.path.replaceAll(/\{(\w+)\}/g, ':$1'), (context) =>
      answer(route, context).catch((cause: unknown) =>
        failure(cause, context, logger, services.monitor, route)
      )
    )
  }
  app.notFound((context) => {
    checkOrigin(context)
    authorize(context)
    const { method, path } = context.req
    throw new PervasiveError('NOT_FOUND', `There is no route ${method} ${path}. /openapi.json lists them.`)
  })
  return app
}

/** For the gateway's own listener, on which no route of the API exists. */
export function createGatewayApp(gateway: Gateway, logger: Logger): App {
  const app = baseApp(logger)
  gateway.mount(app)
  app.notFound(() => {
    throw new PervasiveError('NOT_FOUND', 'There is no such route. /profile lists the endpoints.')
  })
  return app
}

function baseApp(logger: Logger, monitor?: Monitor): App {
  const app: App = new Hono()
  app.use((context, next) => {
    for (const [name, value] of HEADERS) context.header(name, value)
    return next()
  })
  app.onError((cause, context) => failure(cause, context, logger, monitor))
  return app
}

/** Neither the URL nor the error's message is logged: either may quote what the client sent. */
function failure(
  cause: unknown,
  context: HttpContext,
  logger: Logger,
  monitor?: Monitor,
  route?: Route
): Response {
  const error = asPervasiveError(cause)
  const { code, task, receipt } = error
  const trace = receipt?.trace ?? callerIn(context.req.header('traceparent'))?.trace
  const fields = { route: route?.id, code, trace, task }
  if (error !== cause) logger.error({ ...fields, ...originOf(cause) }, 'A request failed')
  else
    logger[route?.work === 'starts' && code !== 'UNAUTHORIZED' ? 'info' : 'debug'](fields, 'A request failed')
  monitor?.requestFailed(code)
  if (code === 'UNAUTHORIZED') context.header('WWW-Authenticate', 'Bearer')
  for (const [name, value] of Object.entries(retryHeaders(error))) context.header(name, value)
  const status = STATUSES[code] ?? 502
  return context.json(toErrorBody(error), status >= 500 ? (route?.failure ?? status) : status)
}

function originOf(cause: unknown): { error?: string; stack?: string } {
  if (!(cause instanceof Error)) return {}
  const frames = cause.stack?.split('\n').slice(cause.message.split('\n').length)
  return { error: systemCode(cause) ?? cause.name, stack: frames?.join('\n') }
}
