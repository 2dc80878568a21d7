import { AgentCard, Task, TaskArtifactUpdateEvent, TaskStatusUpdateEvent } from '@a2a-js/sdk'
import { AgentEvent, DefaultRequestHandler, InMemoryTaskStore } from '@a2a-js/sdk/server'
import { agentCardHandler, jsonRpcHandler, restHandler, UserBuilder } from '@a2a-js/sdk/server/express'
import express from 'express'
import { listen, message } from './http.js'

/**
 * An agent built with the official server. Each of `skills` is a function of the user's message and of the
 * ways to answer. As 0.3 it has only the older card path, and a card in that version's form.
 */
export async function startAgent(
  skills,
  { version = '1.0', binding = 'JSONRPC', streaming = true, edit, screen } = {}
) {
  const app = express()
  const listening = await listen(app)
  const [requests, cancelled, contexts] = [[], [], new Map()]
  const shared = {
    name: 'Test agent',
    description: 'Answers in many ways',
    version: '2.1.0',
    capabilities: { streaming },
    defaultInputModes: ['text', 'image/png'],
    defaultOutputModes: ['text', 'image/png'],
    skills: Object.keys(skills).map((id) => ({ id, name: id, description: `Does ${id}`, tags: ['test'] }))
  }
  const url = `${listening.url}/rpc`
  const card = AgentCard.fromJSON({
    ...shared,
    supportedInterfaces: [{ url, protocolBinding: binding, protocolVersion: version }]
  })
  const publishStatus = (bus, ids, state, said) => {
    const status = { state: `TASK_STATE_${state}`, timestamp: new Date().toISOString() }
    const event = TaskStatusUpdateEvent.fromJSON({ ...ids, status })
    if (said !== undefined) event.status.message = message(said, { ...ids, role: 'ROLE_AGENT' })
    bus.publish(AgentEvent.statusUpdate(event))
  }
  const executor = {
    async execute({ userMessage, taskId, contextId, task }, bus) {
      const ids = { taskId, contextId }
      contexts.set(taskId, contextId)
      const fresh = Task.fromJSON({ id: taskId, contextId, status: { state: 'TASK_STATE_SUBMITTED' } })
      await skills[userMessage.metadata.skillId](userMessage, {
        contextId,
        isReply: task !== undefined,
        say: (parts) => bus.publish(AgentEvent.message(message(parts, { contextId, role: 'ROLE_AGENT' }))),
        begin: () => bus.publish(AgentEvent.task(task ?? fresh)),
        status: (state, said) => publishStatus(bus, ids, state, said),
        artifact: (parts, flags, artifactId = 'a') =>
          bus.publish(
            AgentEvent.artifactUpdate(
              TaskArtifactUpdateEvent.fromJSON({ ...ids, artifact: { artifactId, parts }, ...flags })
            )
          )
      })
    },
    async cancelTask(taskId, bus) {
      cancelled.push(taskId)
      publishStatus(bus, { taskId, contextId: contexts.get(taskId) }, 'CANCELED')
    }
  }
  const requestHandler = new DefaultRequestHandler(card, new InMemoryTaskStore(), executor)
  const options = {
    requestHandler,
    userBuilder: UserBuilder.noAuthentication,
    legacyCompat: { enabled: version === '0.3' }
  }
  app.use((request, _response, next) => (requests.push(request), next()))
  if (version === '0.3') {
    const legacy = { ...shared, url, preferredTransport: binding, protocolVersion: '0.3.0' }
    app.get('/.well-known/agent.json', async (_request, response) =>
      response.json((await edit?.(legacy)) ?? legacy)
    )
  } else {
    app.use(
      '/.well-known/agent-card.json',
      agentCardHandler({ agentCardProvider: async () => (await edit?.(card)) ?? card })
    )
  }
  app.use('/rpc', express.json({ limit: '16mb' }))
  if (screen !== undefined) app.use('/rpc', screen)
  app.use('/rpc', binding === 'JSONRPC' ? jsonRpcHandler(options) : restHandler(options))
  return { ...listening, requests, cancelled }
}
