import { TOKEN_DETAILS, TOKEN_FIELDS, TOKEN_TERMS } from '../gateway/tokens.js'
import { json } from '../replies.js'
import { jsonBody, route } from '../route.js'
import { closed, either, integer, list, open, text, titled } from '../shape.js'

export const TOKEN_ROUTES = [
  route({
    id: 'createToken',
    method: 'POST',
    path: '/v1/tokens',
    summary: 'Makes a token that can call through /mcp and /a2a, and do nothing else',
    body: jsonBody(
      closed(
        {},
        {
          ...TOKEN_TERMS,
          expires: either([text('ISO 8601.'), integer('Milliseconds from now.')], 'Default: never.')
        }
      )
    ),
    reply: json(open({ ...TOKEN_FIELDS, token: text('It is given this once.') }, TOKEN_DETAILS)),
    handle: ({ tokens }, { body }) => tokens.create(body)
  }),
  route({
    id: 'listTokens',
    method: 'GET',
    path: '/v1/tokens',
    summary: 'The tokens that have not been revoked',
    reply: json(open({ tokens: list(titled('Token', open(TOKEN_FIELDS, TOKEN_DETAILS))) })),
    handle: ({ tokens }) => ({ tokens: tokens.list() })
  }),
  route({
    id: 'revokeToken',
    method: 'POST',
    path: '/v1/tokens/revoke',
    summary: 'Revokes a token, and ends its open requests',
    body: jsonBody(closed({ id: text("The token's id or name.") })),
    reply: json(open({ revoked: text("The token's id.") })),
    handle: async ({ tokens }, { body: { id } }) => ({ revoked: await tokens.revoke(id) })
  })
]
