import { Hono } from 'hono'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { type ErrorCode, PervasiveError } from '../objects/errors.js'
import type { Logger } from '../objects/logger.js'
import { type App, bearerOf, checkOrigin } from './access.js'
import { asPervasiveError, toErrorBody } from './error-body.js'
import type { Gateway } from './gateway/gateway.js'
import type { HttpContext, Services } from './route.js'
import { ROUTES } from './routes/index.js'
import { sameSecret } from './token.js'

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
  STORE_DAMAGED: 500,
  STORE_FAILED: 500,
  STOPPED: 503,
  TIMEOUT: 504
}

/** The whole API, and the gateway's paths beside it. */
export function createApp(services: Services, token: string, logger: Logger): App {
  const app = baseApp(logger)
  const publicPaths = new Set(ROUTES.filter((route) => route.public).map(({ path }) => path))

  services.gateway.mount(app)
  app.use((context, next) => {
    checkOrigin(context)
    if (!publicPaths.has(context.req.path)) checkToken(context, token)
    return next()
  })
  for (const route of ROUTES) {
    app.on(route.method, route.path.replaceAll(/\{(\w+)\}/g, ':$1'), (context) =>
      route.respond(context, services)
    )
  }
  app.notFound(({ req }) => {
    throw new PervasiveError(
      'NOT_FOUND',
      `There is no route ${req.method} ${req.path}. /openapi.json lists them.`
    )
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

function baseApp(logger: Logger): App {
  const app: App = new Hono()
  app.use((context, next) => {
    context.header('Cache-Control', 'no-store')
    context.header('X-Content-Type-Options', 'nosniff')
    return next()
  })
  app.onError((cause, context) => {
    const error = asPervasiveError(cause)
    if (error !== cause) logger.error({ err: cause, path: context.req.path }, 'A request failed')
    if (error.code === 'UNAUTHORIZED') context.header('WWW-Authenticate', 'Bearer')
    if (error.retryAfter !== undefined)
      context.header('Retry-After', String(Math.ceil(error.retryAfter / 1000)))
    return context.json(toErrorBody(error), STATUSES[error.code] ?? 502)
  })
  return app
}

function checkToken(context: HttpContext, token: string): void {
  if (sameSecret(bearerOf(context), token)) return
  throw new PervasiveError(
    'UNAUTHORIZED',
    'Send the header "Authorization: Bearer TOKEN", with the content of api.token in the data folder'
  )
}
