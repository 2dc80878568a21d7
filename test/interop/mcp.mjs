// Runs the MCP conformance suite against the endpoint of one node. The tools that the suite asks for are
// on a stdio server, which a second node provides. Needs `npm run build`.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { register } from 'node:module'
import { join } from 'node:path'
import { setTimeout as pause } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { childSettings, giveUpAfter, runChecks, scratchFolder, startChild } from '../support/child.mjs'

const SCRIPT = fileURLToPath(import.meta.url)

const APPLY = [
  'server-initialize',
  'ping',
  'tools-list',
  'tools-call-simple-text',
  'tools-call-image',
  'tools-call-audio',
  'tools-call-embedded-resource',
  'tools-call-mixed-content',
  'tools-call-error',
  'tools-call-with-progress',
  'json-schema-2020-12',
  'server-sse-multiple-streams'
]
/** docs/mcp.md says why. */
const DO_NOT_APPLY =
  /^(resources-|prompts-|completion-|logging-|elicitation-|tools-call-(with-logging|sampling|elicitation)$|server-sse-polling$|dns-rebinding-protection$)/

async function serveTools() {
  const { Server } = await import('@modelcontextprotocol/server')
  const { serveStdio } = await import('@modelcontextprotocol/server/stdio')
  const text = { type: 'text', text: 'Some text' }
  const image = { type: 'image', mimeType: 'image/png', data: 'iVBORw0KGgo=' }
  const resource = { type: 'resource', resource: { uri: 'test://one', mimeType: 'text/plain', text: 'One' } }
  const results = {
    test_simple_text: { content: [text] },
    test_image_content: { content: [image] },
    test_audio_content: { content: [{ type: 'audio', mimeType: 'audio/wav', data: 'UklGRg==' }] },
    test_embedded_resource: { content: [resource] },
    test_multiple_content_types: { content: [text, image, resource] },
    test_error_handling: { content: [text], isError: true },
    test_tool_with_progress: { content: [text] },
    json_schema_2020_12_tool: { content: [text] }
  }
  const inputSchema = {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    type: 'object',
    $defs: { address: { type: 'object', properties: { city: { type: 'string' } } } },
    properties: { address: { $ref: '#/$defs/address' } },
    additionalProperties: false
  }
  serveStdio(() => {
    const server = new Server({ name: 'conformance', version: '1.0.0' }, { capabilities: { tools: {} } })
    server.setRequestHandler('tools/list', () => ({
      tools: Object.keys(results).map((name) => ({ name, description: name, inputSchema }))
    }))
    server.setRequestHandler('tools/call', async ({ params }, { mcpReq }) => {
      for (const progress of params.name === 'test_tool_with_progress' ? [0, 50, 100] : []) {
        const report = { progressToken: mcpReq._meta.progressToken, progress, total: 100 }
        await mcpReq.notify({ method: 'notifications/progress', params: report })
        // Of reports that come together, a task passes on only the latest.
        await pause(500)
      }
      return results[params.name]
    })
    return server
  })
}

/** The suite imports `fs.globSync`, which Node 20 lacks, for a command that is not run here. */
async function runSuite(args) {
  const fs = await import('node:fs')
  if (fs.globSync === undefined) {
    const moduleOf = (source) => `data:text/javascript,${encodeURIComponent(source)}`
    const filled = moduleOf("export * from 'node:fs'; export const globSync = undefined")
    register(
      moduleOf(`export const resolve = (name, context, next) =>
        next(name === 'fs' && context.parentURL.includes('/conformance/dist/') ? "${filled}" : name, context)`)
    )
  }
  process.argv = [process.execPath, 'conformance', ...args]
  await import('@modelcontextprotocol/conformance/dist/index.js')
}

async function main() {
  giveUpAfter(180)
  const { serve } = await import('@hono/node-server')
  const { mcpEndpoint } = await import('../../dist/bridges/mcp/mcp-endpoint.js')
  const { provideMcp } = await import('../../dist/bridges/mcp/provide-mcp.js')
  const { createNode } = await import('../../dist/node/index.js')
  const { SILENT: logger } = await import('../../dist/objects/logger.js')
  const provider = await createNode()
  await provideMcp(provider, { server: { command: [process.execPath, SCRIPT, 'tools'] }, terms: {}, logger })
  const endpoint = mcpEndpoint(await createNode({ peers: provider.addresses }), { expose: [], logger })
  const fetch = (request) => endpoint.fetch(request, { id: 'suite', mayCall: () => true })
  const server = serve({ fetch, port: 0, hostname: '127.0.0.1' })
  await once(server, 'listening')

  const folder = scratchFolder()
  const url = `http://127.0.0.1:${server.address().port}/mcp`
  const args = ['server', '--url', url, '--suite', 'all', '--output-dir', folder]
  await startChild(SCRIPT, args, { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] }).exited
  const outcomes = new Map(
    readdirSync(folder).map((name) => [
      name.replace(/^server-|-\d{4}-\d\d-\d\dT.*$/g, ''),
      JSON.parse(readFileSync(join(folder, name, 'checks.json'), 'utf8'))
    ])
  )

  const passes = (scenario) => () => {
    const checks = outcomes.get(scenario)?.filter(({ status }) => status !== 'INFO') ?? []
    assert.notEqual(checks.length, 0, 'The scenario checked nothing')
    for (const { id, status, errorMessage } of checks)
      assert.equal(status, 'SUCCESS', `${id}: ${errorMessage}`)
  }
  await runChecks({
    ...Object.fromEntries(APPLY.map((scenario) => [scenario, passes(scenario)])),
    'every other scenario is known not to apply': () =>
      assert.deepEqual(
        [...outcomes.keys()].filter((scenario) => !APPLY.includes(scenario) && !DO_NOT_APPLY.test(scenario)),
        []
      )
  })
}

const suite = childSettings()
await (suite ? runSuite(suite) : process.argv[2] === 'tools' ? serveTools() : main())
