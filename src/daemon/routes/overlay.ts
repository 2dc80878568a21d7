import { json } from '../replies.js'
import { TIMEOUT } from '../request-shapes.js'
import { CID, DID, TIME } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { choice, closed, flag, integer, list, open, text, titled } from '../shape.js'

const STANDINGS = ['active', 'lapsed', 'revoked', 'succeeded'] as const
const THRESHOLD = integer('How many curators it takes to change the curators.')
const CURATORS = { curators: list(DID), threshold: THRESHOLD }

const OVERLAY = titled(
  'Overlay',
  open({
    id: CID,
    name: text(),
    curated: flag('Only capabilities that a curator has approved are listed.'),
    lease: integer('Milliseconds.'),
    ...CURATORS,
    proposals: list(open({ ...CURATORS, votes: list(DID) }), 'Changes that have too few votes yet.'),
    did: text('This node.'),
    status: choice([...STANDINGS, 'unredeemed'])
  })
)

const MEMBER = titled(
  'Member',
  open(
    { did: DID, status: choice(STANDINGS), curator: flag(), connected: flag() },
    { expires: text('When its lease ends, ISO 8601.'), successor: DID }
  )
)

export const OVERLAY_ROUTES = [
  route({
    id: 'getOverlay',
    method: 'GET',
    path: '/v1/overlay',
    summary: "The private overlay, and this node's standing in it",
    reply: json(OVERLAY),
    handle: ({ node }) => node.overlay.info()
  }),
  route({
    id: 'listMembers',
    method: 'GET',
    path: '/v1/overlay/members',
    summary: 'The members, curators first',
    reply: json(open({ members: list(MEMBER) })),
    handle: async ({ node }) => ({ members: await node.overlay.members() })
  }),
  route({
    id: 'inviteMember',
    method: 'POST',
    path: '/v1/overlay/invite',
    summary: 'Gives a ticket for a DID, or one that admits whoever redeems it first',
    body: jsonBody(closed({}, { did: DID, expires: TIMEOUT })),
    reply: json(
      open(
        { ticket: text('A secret: it holds the network key.'), addresses: list(text()) },
        { expires: TIME }
      )
    ),
    handle: ({ node }, { body }) => node.overlay.invite(body)
  }),
  route({
    id: 'revokeMember',
    method: 'POST',
    path: '/v1/overlay/revoke',
    summary: 'Shuts a key out for good',
    body: jsonBody(closed({ did: DID })),
    reply: json(open({ revoked: DID, known: flag('False if it was never a member.') })),
    handle: async ({ node }, { body: { did } }) => ({ revoked: did, ...(await node.overlay.revoke(did)) })
  }),
  route({
    id: 'amendCurators',
    method: 'POST',
    path: '/v1/overlay/curators',
    summary: 'Votes for these curators in place of the present ones',
    body: jsonBody(closed({ curators: list(DID) }, { threshold: THRESHOLD })),
    reply: json(open({ missing: integer('How many more must cast the same vote.') })),
    handle: ({ node }, { body }) => node.overlay.amend(body)
  })
]
