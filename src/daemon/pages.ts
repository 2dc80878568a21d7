import { readFile } from 'node:fs/promises'
import { extname } from 'node:path'
import { PervasiveError, systemCode } from '../objects/errors.js'
import { type App, checkOrigin } from './access.js'
import type { HttpContext } from './route.js'

const FOLDER = new URL('../../dist/dashboard/', import.meta.url)

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml'
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' blob:",
  "connect-src 'self'",
  "worker-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'"
].join('; ')

/** The dashboard's files, which hold nothing of this node and so need no token. */
export function mountPages(app: App): void {
  app.get('/', (context) => send(context, 'index.html'))
  app.get('/assets/:name', async (context) => {
    const name = context.req.param('name')
    const response = await send(context, /^\w[\w.-]{0,127}$/.test(name) ? `assets/${name}` : '')
    // The name holds a hash of the content.
    response.headers.set('Cache-Control', 'max-age=31536000, immutable')
    return response
  })
}

async function send(context: HttpContext, path: string): Promise<Response> {
  checkOrigin(context)
  const missing = (): PervasiveError =>
    new PervasiveError(
      'NOT_FOUND',
      'The dashboard has no such file. In a checkout, "npm run build" makes them.'
    )
  const type = TYPES[extname(path)]
  if (type === undefined) throw missing()
  const bytes = await readFile(new URL(path, FOLDER)).catch((error: unknown) => {
    throw systemCode(error) === 'ENOENT' ? missing() : error
  })
  context.header('Content-Security-Policy', POLICY)
  context.header('Cross-Origin-Opener-Policy', 'same-origin')
  return context.body(bytes, 200, { 'Content-Type': type })
}
