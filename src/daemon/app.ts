import type { HttpBindings } from '@hono/node-server'
import { Hono } from 'hono'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { type ErrorCode, PervasiveError } from '../objects/errors.js'
import type { Logger } from '../objects/logger.js'
import { asPervasiveError, toErrorBody } from './error-body.js'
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

// Any port, so that a tunnel works. A web page that rebinds its own name to loopback still sends that name.
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i

export function createApp(
  services: Services,
  token: string,
  logger: Logger
): Hono<{ Bindings: HttpBindings }> {
  const app = new Hono<{ Bindings: HttpBindings }>()
  const publicPaths = new Set(ROUTES.filter((route) => route.public).map(({ path }) => path))

  app.use((context, next) => {
    context.header('Cache-Control', 'no-store')
    context.header('X-Content-Type-Options', 'nosniff')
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

function checkOrigin({ req }: HttpContext): void {
  const host = req.header('Host') ?? ''
  if (!LOOPBACK_HOST.test(host)) {
    throw new PervasiveError('NOT_ALLOWED', 'The API answers only to the hosts 127.0.0.1 and localhost')
  }
  const origin = req.header('Origin')
  if (origin !== undefined && origin !== `http://${host}`) {
    throw new PervasiveError('NOT_ALLOWED', 'The API does not answer pages of other origins')
  }
}

function checkToken({ req }: HttpContext, token: string): void {
  const [, given = ''] = /^Bearer +(\S+)$/i.exec(req.header('Authorization') ?? '') ?? []
  if (sameSecret(given, token)) return
  throw new PervasiveError(
    'UNAUTHORIZED',
    'Send the header "Authorization: Bearer TOKEN", with the content of api.token in the data folder'
  )
}
