// MCP and A2A both ways, as a new user would try them: two daemons, the built command and the official SDKs.
// Run `npm run build` first. Everything stays on loopback.
import assert from 'node:assert/strict'
import { execFile, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as pause } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { AgentCard, Message, Task, taskStateToJSON } from '@a2a-js/sdk'
import { ClientFactory, JsonRpcTransportFactory } from '@a2a-js/sdk/client'
import { parseLegacyAgentCard } from '@a2a-js/sdk/compat/v0_3/client'
import { AgentEvent, DefaultRequestHandler, InMemoryTaskStore } from '@a2a-js/sdk/server'
import { agentCardHandler, jsonRpcHandler, UserBuilder } from '@a2a-js/sdk/server/express'
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client'
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio'
import express from 'express'
import { giveUpAfter, runChecks, scratchFolder } from '../support/child.mjs'

giveUpAfter(240)

const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const MAIN = inRepository('dist/cli/main.js')
const EVERYTHING = [
  inRepository('node_modules/@modelcontextprotocol/server-everything/dist/index.js'),
  'stdio'
]
const CALLS = {
  echo: { message: 'héllo' },
  'get-sum': { a: 2, b: 3.5 },
  'get-tiny-image': {},
  'get-structured-content': { location: 'Chicago' }
}

const running = new Set()
process.prependListener('exit', () => running.forEach((child) => child.kill('SIGKILL')))

async function startDaemon(flags = [], dir = scratchFolder()) {
  const child = spawn(process.execPath, [MAIN, 'start', '--dir', dir, ...flags], {
    stdio: ['ignore', 'pipe', 'ignore']
  })
  running.add(child)
  const [line] = await Promise.race([
    once(child.stdout, 'data'),
    once(child, 'exit').then(() => ['The daemon ended'])
  ])
  const run = async (...args) =>
    JSON.parse((await promisify(execFile)(process.execPath, [MAIN, '--dir', dir, '--json', ...args])).stdout)
  return { ...JSON.parse(line), dir, run, restart: () => run('stop').then(() => startDaemon(flags, dir)) }
}

async function eventually(check) {
  for (let tries = 1; ; tries++) {
    try {
      return await check()
    } catch (error) {
      if (tries === 100) throw error
      await pause(200)
    }
  }
}

let provider = await startDaemon()
let agent = await startDaemon(['--peer', provider.addresses[0], '--gateway', '127.0.0.1:0'])
const { token } = await agent.run('token', 'create', 'interop')
const authorization = `Bearer ${token}`

async function assertVerifies(receipt) {
  const path = join(scratchFolder(), 'trace.car')
  const { trace } = (await agent.run('receipts')).receipts.find(({ cid }) => cid === receipt)
  await agent.run('export', trace, '-o', path)
  const { receipts } = await agent.run('verify', path)
  assert.deepEqual(
    receipts.map((each) => [each.cid, each.provider]),
    [[receipt, provider.did]]
  )
}

async function withMcp(transport, use) {
  const client = new Client({ name: 'interop', version: '1.0.0' })
  await client.connect(transport)
  return use(client).finally(() => client.close())
}

const onStdio = (...args) => new StdioClientTransport({ command: process.execPath, args, stderr: 'ignore' })
const throughCommand = () => onStdio(MAIN, 'mcp', '--dir', agent.dir)
const toolNames = async (client) => (await client.listTools()).tools.map(({ name }) => name).sort()

function sameAsDirectly(transport) {
  return withMcp(onStdio(...EVERYTHING), (direct) =>
    withMcp(transport, async (client) => {
      const names = await toolNames(direct)
      const bridged = async () => (await toolNames(client)).filter((name) => !name.startsWith('pervasive_'))
      await eventually(async () => assert.deepEqual(await bridged(), names))
      for (const [name, args] of Object.entries(CALLS)) {
        const { _meta, ...result } = await client.callTool({ name, arguments: args })
        assert.equal(result.isError, undefined)
        assert.deepEqual(result, await direct.callTool({ name, arguments: args }))
        await assertVerifies(_meta['link.pervasive/receipt'])
      }
    })
  )
}

/** As 0.3 it reads only the older card, and names no version, as the clients of that time do. */
async function a2aClient(version) {
  const fetchImpl = (url, init) => {
    const headers = new Headers({ ...init.headers, authorization })
    if (version === '0.3') headers.delete('a2a-version')
    return fetch(url, { ...init, headers })
  }
  const factory = new JsonRpcTransportFactory({ fetchImpl, legacyCompat: { enabled: true } })
  const resolve = async () =>
    parseLegacyAgentCard(await (await fetch(`${agent.gateway}/.well-known/agent.json`)).json())
  const cardResolver = version === '0.3' ? { resolve } : undefined
  const client = await new ClientFactory({ transports: [factory], cardResolver }).createFromUrl(agent.gateway)
  assert.equal(client.protocolVersion, version)
  return client
}

const textOf = (parts) => parts.map(({ content }) => content.value).join('')
const stateOf = ({ status }) => taskStateToJSON(status.state)

/** Starts a task that says "begun", and then waits for the gate. Resolves once that word has been streamed. */
async function beginTask(client) {
  const gate = join(scratchFolder(), 'gate')
  const message = Message.fromJSON({
    messageId: randomUUID(),
    role: 'ROLE_USER',
    parts: [{ text: gate }],
    metadata: { skill: 'slow' }
  })
  const leave = new AbortController()
  for await (const { payload } of client.sendMessageStream({ message }, { signal: leave.signal })) {
    if (payload.$case !== 'artifactUpdate') continue
    assert.equal(textOf(payload.value.artifact.parts), 'begun')
    setImmediate(() => leave.abort())
    return { id: payload.value.taskId, open: () => writeFileSync(gate, '') }
  }
  assert.fail('The stream ended with no output')
}

async function assertResumes(client, { id, open }) {
  let [output, last] = ['']
  for await (const { payload } of client.resubscribeTask({ id })) {
    open()
    const { artifacts = [], artifact } = (last = payload.value)
    output += textOf([...artifacts, artifact ?? []].flat().flatMap(({ parts }) => parts))
  }
  assert.deepEqual([output, stateOf(last)], ['begun and done', 'TASK_STATE_COMPLETED'])
  await assertVerifies((await client.getTask({ id })).metadata.receipt.cid)
}

async function streamsCancelsAndResumes(version) {
  const client = await a2aClient(version)
  const { id } = await beginTask(client)
  assert.equal(stateOf(await client.cancelTask({ id })), 'TASK_STATE_CANCELED')
  assert.equal((await provider.run('task', 'show', id)).status, 'cancelled')
  await assertResumes(client, await beginTask(client))
}

/** An agent that shouts, for those who have the key. */
async function startA2aAgent(key) {
  const app = express()
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  const url = `http://127.0.0.1:${server.address().port}`
  const card = AgentCard.fromJSON({
    name: 'Shouter',
    version: '1.0.0',
    supportedInterfaces: [{ url: `${url}/rpc`, protocolBinding: 'JSONRPC', protocolVersion: '1.0' }],
    capabilities: {},
    skills: [{ id: 'shout', name: 'Shout' }]
  })
  const execute = async ({ taskId: id, contextId, userMessage }, bus) => {
    const artifacts = [{ artifactId: 'a', parts: [{ text: textOf(userMessage.parts).toUpperCase() }] }]
    bus.publish(
      AgentEvent.task(Task.fromJSON({ id, contextId, artifacts, status: { state: 'TASK_STATE_COMPLETED' } }))
    )
  }
  const requestHandler = new DefaultRequestHandler(card, new InMemoryTaskStore(), { execute })
  app.use('/.well-known/agent-card.json', agentCardHandler({ agentCardProvider: requestHandler }))
  app.use(({ headers }, response, next) =>
    headers.authorization === `Bearer ${key}` ? next() : response.sendStatus(401)
  )
  app.use('/rpc', jsonRpcHandler({ requestHandler, userBuilder: UserBuilder.noAuthentication }))
  return url
}

await runChecks({
  async 'server-everything is provided on one daemon'() {
    const { capabilities } = await provider.run('provide', '--mcp', '--', process.execPath, ...EVERYTHING)
    assert.deepEqual(
      capabilities.map(({ name }) => name).sort(),
      await withMcp(onStdio(...EVERYTHING), toolNames)
    )
  },
  'the MCP client gets the same through "pervasive mcp" on another': () => sameAsDirectly(throughCommand()),
  'the MCP client gets the same through /mcp': () =>
    sameAsDirectly(
      new StreamableHTTPClientTransport(new URL(`${agent.api}/mcp`), {
        requestInit: { headers: { authorization } }
      })
    ),

  async 'a program that streams becomes a skill on the other daemon'() {
    const script = 'gate=$(cat); printf begun; until [ -e "$gate" ]; do sleep 0.1; done; printf " and done"'
    await provider.run('provide', 'slow', '--stream', '--', 'sh', '-c', script)
    await eventually(async () => {
      const { skills } = await (await fetch(`${agent.api}/.well-known/agent-card.json`)).json()
      assert.ok(skills.some(({ id }) => id === 'slow'))
    })
  },
  'the A2A client streams, cancels and resumes it as 1.0': () => streamsCancelsAndResumes('1.0'),
  'the A2A client streams, cancels and resumes it as 0.3': () => streamsCancelsAndResumes('0.3'),

  async 'an agent built with the A2A server is called from "pervasive call"'() {
    const [key, path] = [randomUUID(), join(scratchFolder(), 'key')]
    writeFileSync(path, `${key}\n`)
    const url = await startA2aAgent(key)
    await provider.run(
      'provide',
      '--a2a',
      url,
      '--prefix',
      'loud',
      '--header',
      `Authorization: Bearer @${path}`
    )
    const { output, receipt } = await agent.run('call', 'loud.shout', 'hello')
    assert.equal(output, 'HELLO')
    await assertVerifies(receipt.cid)
  },

  "an A2A task and an MCP client go on after their daemon's restart": () =>
    withMcp(throughCommand(), async (client) => {
      const task = await beginTask(await a2aClient('1.0'))
      agent = await agent.restart()
      await assertResumes(await a2aClient('1.0'), task)
      const { content } = await client.callTool({ name: 'echo', arguments: { message: 'again' } })
      assert.equal(content[0].text, 'Echo: again')
    }),
  async "the bridges are back after the provider's restart"() {
    provider = await provider.restart()
    assert.equal((await agent.run('call', 'loud.shout', 'again')).output, 'AGAIN')
    assert.match((await agent.run('call', 'get-sum', '{"a": 1, "b": 2}')).output.content[0].text, /3/)
    await Promise.all([agent.run('stop'), provider.run('stop')])
  }
})
