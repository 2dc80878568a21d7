import { json, lines } from '../replies.js'
import { QUERY, TIMEOUT } from '../request-shapes.js'
import { CID, CONTRACT, MATCH, NEXT } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { choice, closed, flag, integer, list, open, text } from '../shape.js'

const SEARCH = jsonBody(
  closed({}, { query: QUERY, limit: integer('Matches in a page.'), cursor: text(), timeout: TIMEOUT })
)
const COMPLETE = flag('Every source that was asked has answered in full.')
const PAGE = {
  next: NEXT,
  nearMisses: list(
    open({ name: text(), cid: text(), reason: text() }),
    'When nothing matched: what came close.'
  )
}

export const DISCOVERY_ROUTES = [
  route({
    id: 'discover',
    method: 'POST',
    path: '/v1/discover',
    summary: 'Finds capabilities',
    body: SEARCH,
    reply: json(open({ matches: list(MATCH), complete: COMPLETE }, PAGE)),
    handle: ({ node }, { body: { query, ...options }, signal }) =>
      node.discover(query, { ...options, signal })
  }),
  route({
    id: 'browse',
    method: 'POST',
    path: '/v1/browse',
    summary: 'Finds capabilities, and gives one short line for each contract',
    body: SEARCH,
    reply: json(
      open(
        { listing: text(), cids: list(CID, "The whole CID of each line's contract."), complete: COMPLETE },
        PAGE
      )
    ),
    handle: ({ node }, { body: { query, ...options }, signal }) => node.browse(query, { ...options, signal })
  }),
  route({
    id: 'watchCatalog',
    method: 'POST',
    path: '/v1/watch',
    summary: 'Streams what matches now, then every arrival and departure',
    body: jsonBody(closed({}, { query: QUERY })),
    reply: lines(open({ event: choice(['arrived', 'departed']), match: MATCH })),
    handle: ({ node }, { body, signal }) => node.watch(body.query, { signal })
  }),
  route({
    id: 'getContract',
    method: 'GET',
    path: '/v1/contracts/{cid}',
    summary: 'A contract with its schemas',
    parameters: closed({ cid: text('A CID or a label.') }, { timeout: TIMEOUT }),
    reply: json(CONTRACT),
    handle: ({ node }, { parameters: { cid, timeout }, signal }) => node.contract(cid, { timeout, signal })
  })
]
