import { expect, test } from 'vitest'
import { readServersFile } from '../../src/bridges/mcp/servers-file.js'

const context = { cwd: '/project', env: { TOKEN: 'hunter2', HOST: 'localhost', PATH: '/bin' } }

test.each(['mcpServers', 'servers'])('the enabled entries under %s become options', (key) => {
  const entries = {
    files: {
      command: 'npx',
      args: ['-y', '${workspaceFolder}/data', '${PORT:-80}'],
      cwd: 'sub',
      env: { A: '${env:TOKEN}', B: '${HOST}:${TOKEN}', C: 1, D: null, PATH: '/opt:${PATH}' }
    },
    remote: { type: 'http', url: 'http://${HOST}/mcp', headers: { Authorization: 'Bearer ${TOKEN}' } },
    off: { command: '${UNSET}', disabled: true }
  }
  expect(readServersFile({ [key]: entries }, context).servers).toEqual([
    {
      prefix: 'files',
      server: {
        command: ['npx', '-y', '/project/data', '80'],
        cwd: '/project/sub',
        path: '/opt:/bin',
        env: { A: { env: 'TOKEN' }, B: 'localhost:hunter2', C: '1' }
      }
    },
    {
      prefix: 'remote',
      server: { url: 'http://localhost/mcp', headers: { Authorization: { env: 'TOKEN', prefix: 'Bearer ' } } }
    }
  ])
})

test.each([
  [{ type: 'sse', url: 'http://localhost/sse' }, 'has the type "sse"'],
  [{ command: 'x', env: { K: '${input:key}' } }, 'has ${input:…} in env.K'],
  [{ command: 'x', envFile: '.env' }, 'has an envFile']
])('the entry %j is left out, and is an error if it is alone', (a, why) => {
  const warning = `The server "a" is left out: it ${why}`
  expect(readServersFile({ mcpServers: { a, b: { command: 'x' } } }, context)).toMatchObject({
    servers: [{ prefix: 'b' }],
    leftOut: [expect.stringContaining(warning)]
  })
  expect(() => readServersFile({ mcpServers: { a } }, context)).toThrow(warning)
})

test.each([
  [{}, '"a" needs either a command or a url'],
  ['npx', '"a" must be an object'],
  [{ command: 'x', args: '-y' }, 'a list of strings in args'],
  [{ command: 'x', env: { K: {} } }, 'text in env.K'],
  [{ command: 'x', env: { K: '${UNSET}' } }, 'needs the variable UNSET for env.K'],
  [{ command: 'x', enabled: false }, 'no server that is enabled']
])('the entry %j is refused', (a, why) => {
  expect(() => readServersFile({ mcpServers: { a } }, context)).toThrow(why)
})
