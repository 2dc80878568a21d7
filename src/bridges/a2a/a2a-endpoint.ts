import type { KeyObject } from 'node:crypto'
import { A2A_VERSION_HEADER, SSE_HEADERS } from '@a2a-js/sdk'
import { type Logger, PervasiveError, type PervasiveNode } from '../../node/index.js'
import { Deadline } from '../../objects/waiting.js'
import type { Endpoint } from '../interfaces.js'
import { Desk, type Office } from './desk.js'
import { serveJsonRpc } from './json-rpc.js'
import { OwnCard } from './own-card.js'
import { originsOf } from './push-origins.js'
import { Pushes } from './pushes.js'
import { isLegacyPath, serveRest } from './rest.js'
import { type SkillChoice, Skills, type Viewer } from './skills.js'
import { TaskBook } from './task-book.js'
import { Turns } from './turns.js'
import { isLegacy } from './version.js'

/** JSON-RPC is served at this path, and HTTP+JSON under it. */
const ROOT = '/a2a'

export interface A2aEndpointOptions extends SkillChoice {
  /** The public base URL. */
  url: string
  /** The origins to which push notifications may go. */
  pushAllow: string[]
  /** Whether a guest's token is still valid. Nothing is pushed for one that is not. */
  admits(guest: string): boolean
  /** A folder of the endpoint's own. */
  dir: string
  /** The node's private key, which signs the card. */
  key: KeyObject
  logger: Logger
}

export interface A2aEndpoint extends Endpoint {
  /** The public card, which needs no token. */
  card(request: Request, viewer: Viewer): Promise<Response>
}

/** Serves the exposed capabilities as the skills of one A2A agent. */
export async function a2aEndpoint(node: PervasiveNode, options: A2aEndpointOptions): Promise<A2aEndpoint> {
  const { url, provider, dir, key, admits, logger } = options
  const origins = originsOf(options.pushAllow)
  const closing = new AbortController()
  const skills = new Skills(node, options, closing.signal)
  const book = await TaskBook.open(dir)
  const card = new OwnCard(node.did, key, url.replace(/\/*$/, ROOT), origins.size > 0)
  const pushes = new Pushes({ node, book, admits, logger, closing: closing.signal }, origins)
  const office: Office = { node, provider, skills, card, book, pushes, turns: new Turns(), logger }

  async function close(): Promise<void> {
    closing.abort(new PervasiveError('STOPPED', 'The node is stopping. Its tasks go on.'))
    await pushes.ended()
    await book.close()
  }

  await pushes.resume().catch(async (error: unknown) => {
    await close()
    throw error
  })

  return {
    async card(request, viewer) {
      const listed = await skills.list(viewer)
      const body = await (isLegacy(request) ? card.legacy(listed) : card.current(listed))
      return Response.json(body, { headers: { vary: A2A_VERSION_HEADER, 'cache-control': 'no-cache' } })
    },

    async fetch(request, guest) {
      const path = new URL(request.url).pathname.slice(ROOT.length).replace(/\/$/, '')
      const isRpc = path === '' && request.method === 'POST'
      const lifetime = new Deadline(Infinity, 'The request', closing.signal, request.signal)
      const desk = new Desk(office, guest, isRpc ? isLegacy(request) : isLegacyPath(path), lifetime.signal)
      const response = await (isRpc
        ? serveJsonRpc(request, desk, lifetime)
        : serveRest(request, path, desk, lifetime))
      // A stream ends its lifetime itself.
      if (response.headers.get('content-type') !== SSE_HEADERS['Content-Type']) lifetime.end()
      return response
    },

    close
  }
}
