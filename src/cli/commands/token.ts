import type { Command } from 'commander'
import type { TokenRequest, TokenView } from '../../daemon/gateway/tokens.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { table } from '../terminal.js'
import { expiry, notEmpty, repeated } from '../values.js'

export function define(program: Command): void {
  const token = addCommand(program, 'token', 'manage the tokens with which MCP and A2A clients call', [
    'token create laptop',
    'token list'
  ])
  addCommand(token, 'create', 'make a token that can call through /mcp and /a2a, and nothing else', [
    'token create',
    "token create partner --allow 'text.*' --expires 30d"
  ])
    .argument('[name]', 'to tell it by', notEmpty)
    .option(
      '--allow <pattern>',
      'what it may call: a name, or a prefix such as text.*; repeatable (default: what is exposed)',
      repeated
    )
    .option('--expires <when>', 'after a time such as 12h or 30d, or at a date (default: never)', expiry)
    .action(action(create))
  addCommand(token, 'list', 'list the tokens, without their secrets', ['token list']).action(action(list))
  addCommand(token, 'revoke', 'revoke a token, and end its open requests', ['token revoke partner'])
    .argument('<id>', "the token's id or name", notEmpty)
    .action(action(revoke))
}

async function create(session: Session, terms: TokenRequest, name?: string): Promise<void> {
  const made = await new Client(session).json<TokenView & { token: string }>({
    path: '/v1/tokens',
    body: { ...terms, name }
  })
  await session.out.result(made, () => [made.token])
  session.out.note(`It is shown only this once. To revoke it: ${session.suggest('token', 'revoke', made.id)}`)
}

async function list(session: Session): Promise<void> {
  const result = await new Client(session).json<{ tokens: TokenView[] }>({ path: '/v1/tokens' })
  await session.out.result(result, () =>
    table(
      result.tokens.map(({ id, name = '', allow = ['what is exposed'], expires }) => [
        id,
        name,
        `calls ${allow.join(', ')}`,
        expires === undefined ? '' : `${Date.parse(expires) > Date.now() ? 'expires' : 'expired'} ${expires}`
      ])
    )
  )
  if (result.tokens.length === 0)
    session.out.note(`No tokens. To make one: ${session.suggest('token', 'create')}`)
}

async function revoke(session: Session, _: unknown, id: string): Promise<void> {
  const result = await new Client(session).json<{ revoked: string }>({
    path: '/v1/tokens/revoke',
    body: { id }
  })
  await session.out.result(result, () => [`Revoked ${result.revoked}.`])
}
