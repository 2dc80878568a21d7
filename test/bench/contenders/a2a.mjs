// JSON-RPC on Express, as in the SDK's samples. The agent answers with a message and makes no task, which is its quickest way.
import { randomUUID } from 'node:crypto'
import { AgentCard, Role } from '@a2a-js/sdk'
import { ClientFactory } from '@a2a-js/sdk/client'
import { AgentEvent, DefaultRequestHandler, InMemoryTaskStore } from '@a2a-js/sdk/server'
import { agentCardHandler, jsonRpcHandler, UserBuilder } from '@a2a-js/sdk/server/express'
import express from 'express'
import { listen } from './http.mjs'

export async function serve() {
  const app = express()
  const url = await listen(app)
  const card = AgentCard.fromJSON({
    name: 'Echo',
    version: '1.0.0',
    supportedInterfaces: [{ url: `${url}/rpc`, protocolBinding: 'JSONRPC', protocolVersion: '1.0' }],
    capabilities: {},
    skills: [{ id: 'echo', name: 'Echo' }]
  })
  const requestHandler = new DefaultRequestHandler(card, new InMemoryTaskStore(), {
    async execute({ contextId, userMessage: { parts } }, bus) {
      bus.publish(AgentEvent.message({ messageId: randomUUID(), contextId, role: Role.ROLE_AGENT, parts }))
      bus.finished()
    }
  })
  app.use('/.well-known/agent-card.json', agentCardHandler({ agentCardProvider: requestHandler }))
  app.use('/rpc', jsonRpcHandler({ requestHandler, userBuilder: UserBuilder.noAuthentication }))
  return url
}

export async function connect(url) {
  const client = await new ClientFactory().createFromUrl(url)
  return async (value) => {
    const parts = [{ content: { $case: 'text', value } }]
    const reply = await client.sendMessage({
      message: { messageId: randomUUID(), role: Role.ROLE_USER, parts }
    })
    return reply.parts[0].content.value
  }
}
