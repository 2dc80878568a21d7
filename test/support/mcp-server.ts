const MCP = `
require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method, params } = JSON.parse(line)
  const result = {
    initialize: { protocolVersion: params?.protocolVersion, capabilities: { tools: {} }, serverInfo: { name: 's', version: '1' } },
    'tools/list': { tools: [{ name: process.argv[1], inputSchema: { type: 'object' } }] }
  }[method]
  const answer = result ? { result } : { error: { code: -32601, message: 'Unknown' } }
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...answer }))
})`

/** An MCP server on stdio that lists one tool, and starts without loading an SDK. */
export const mcpCommand = (tool) => [process.execPath, '-e', MCP, tool]
