import type { HttpBindings } from '@hono/node-server'
import type { Context, Hono } from 'hono'
import { PervasiveError } from '../objects/errors.js'

export type App = Hono<{ Bindings: HttpBindings }>
export type HttpContext = Context<{ Bindings: HttpBindings }>

const LOOPBACK = ['127.0.0.1', 'localhost', '[::1]']

/**
 * The host must be loopback or that of one of `others`, on any port, so that a tunnel works. A web page that
 * rebinds its own name to this machine still sends that name.
 */
export function checkOrigin({ req }: HttpContext, others: URL[] = []): void {
  const host = req.header('Host') ?? ''
  const name = host.toLowerCase().replace(/:\d+$/, '')
  if (!LOOPBACK.includes(name) && !others.some(({ hostname }) => hostname === name)) {
    const rule =
      'The API answers only to the hosts 127.0.0.1 and localhost, and the gateway also to that of --public-url'
    throw new PervasiveError('NOT_ALLOWED', rule)
  }
  const origin = req.header('Origin')
  if (origin !== undefined && origin !== `http://${host}` && !others.some((url) => url.origin === origin)) {
    throw new PervasiveError('NOT_ALLOWED', 'The API does not answer pages of other origins')
  }
}

export function bearerOf({ req }: HttpContext): string {
  return /^Bearer +(\S+)$/i.exec(req.header('Authorization') ?? '')?.[1] ?? ''
}
