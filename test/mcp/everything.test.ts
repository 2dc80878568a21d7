import { StdioClientTransport } from '@modelcontextprotocol/client/stdio'
import { expect, test } from 'vitest'
import { startNode, verified } from '../support/nodes.js'
import { attach, attachTo, bridge, namesOf, RECEIPT, REVISIONS, serveEndpoint } from './fixture.js'

const EVERYTHING = ['node_modules/@modelcontextprotocol/server-everything/dist/index.js', 'stdio']

const CALLS = {
  echo: { message: 'héllo\n"world"' },
  'get-sum': { a: 2, b: 3.5 },
  'get-tiny-image': {},
  'get-structured-content': { location: 'Chicago' },
  'get-annotated-message': { messageType: 'error', includeImage: true },
  'get-resource-links': { count: 2 },
  // Its default is a URL on the Internet.
  'gzip-file-as-resource': { name: 'a.gz', data: 'data:text/plain;base64,aGk=', outputType: 'resource' }
}

test('the tools of server-everything are the same through two nodes as directly, with receipts', async () => {
  const provider = await startNode()
  const [direct, agent] = await Promise.all([
    attach(new StdioClientTransport({ command: process.execPath, args: EVERYTHING, stderr: 'ignore' })),
    startNode({ peers: provider.addresses }),
    bridge(provider, { command: [process.execPath, ...EVERYTHING] })
  ])
  const { url } = await serveEndpoint(agent)
  const { tools } = await direct.listTools()
  const in2020 = (schema) => schema && { ...schema, $schema: 'https://json-schema.org/draft/2020-12/schema' }

  for (const mode of Object.values(REVISIONS)) {
    const client = await attachTo(url, mode)
    await expect.poll(async () => namesOf(await client.exposed())).toEqual(namesOf(tools))
    const bridged = await client.exposed()
    for (const { name, title, description, annotations, inputSchema, outputSchema } of tools) {
      expect(bridged.find((tool) => tool.name === name)).toEqual({
        name,
        title,
        description,
        annotations,
        inputSchema: in2020(inputSchema),
        outputSchema: outputSchema && { ...outputSchema, $schema: undefined }
      })
    }

    for (const [name, args] of Object.entries(CALLS)) {
      const { _meta, ...result } = await client.run(name, args)
      expect(result.isError).toBeUndefined()
      expect(result).toEqual(await direct.run(name, args))
      const { receipts } = await verified(agent, _meta[RECEIPT])
      expect(receipts).toMatchObject([{ cid: _meta[RECEIPT], status: 'completed', provider: provider.did }])
    }
  }

  const { output } = await agent.call('get-structured-content', { location: 'Chicago' })
  expect(output).toEqual(await direct.run('get-structured-content', { location: 'Chicago' }))
  expect(Object.keys(output)).toEqual(['content', 'structuredContent'])
  expect((await agent.discover('get-sum')).matches).toMatchObject([
    { side_effects: 'read', idempotent: true }
  ])
})
