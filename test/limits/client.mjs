// What a client, or a file that it hands over, can bring to a daemon.
import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as limits from '../../dist/objects/limits.js'
import { zipOf } from '../workflow/bundle/samples.mjs'
import { DENSE_JSON, times } from './dense-json.mjs'

const { BUNDLE_LIMITS, DAEMON_LIMITS, LANGUAGE_LIMITS, LIMITS, OBJECT_LIMITS, RULE_LIMITS } = limits
const { GATEWAY_LIMITS, OPERATIONS_LIMITS, SCHEMA_LIMITS, SPEC_LIMITS } = limits

const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth)
/** Nine lines that stand for a billion values. */
const ALIAS_BOMB = `[&a0 x, ${times(9, (level) => `&a${level + 1} [${times(10, () => `*a${level}`)}]`).join(', ')}]`

function* endless() {
  for (const piece = Buffer.alloc(65_536, ' '); ;) yield piece
}

export async function clientChecks({ post, refused }, dir) {
  const plan = (code, why, source) => refused(code, why, '/v1/plan', { source: `goal: G\n${source}` })
  const zip = (entries) => () => {
    writeFileSync(join(dir, 'bundle.zip'), zipOf(entries()))
    return { path: join(dir, 'bundle.zip') }
  }
  const provide = async (name, command, rest) =>
    assert.equal((await post('/v1/provide', { name, command, cwd: dir, ...rest })).error, undefined)
  const schema = (why, input) =>
    refused('INVALID_SCHEMA', why, '/v1/provide', { name: 'a', command: ['cat'], cwd: dir, input })
  const policy = (why, rules) =>
    refused('INVALID_ARGUMENT', why, '/v1/policies', { source: JSON.stringify({ name: 'a', rules }) })
  const rule = (why, require) => policy(why, [{ id: 'a', stage: 'pre', require }])
  const dense = (method) => () =>
    `{"jsonrpc": "2.0", "id": 1, "method": "${method}", "params": {"a": ${DENSE_JSON['numbered keys'](15_000_000)}}}`
  await provide('cat', ['cat'])
  await provide('yes', ['yes'], { maxOutput: 1_000_000 })

  const checks = {
    'a body without end': refused('TOO_LARGE', DAEMON_LIMITS.requestBytes, '/v1/discover', endless),
    'a call without end': refused('TOO_LARGE', 'limit', '/v1/call', endless),
    'an MCP request without end': refused('TOO_LARGE', 'limit', '/mcp', endless),
    'an A2A request without end': refused('TOO_LARGE', 'limit', '/a2a', endless),
    'a flood of bodies without end': () =>
      Promise.all(times(100, refused('TOO_LARGE', 'limit', '/v1/discover', endless))),
    'headers past their size': async () =>
      assert.equal((await post('/v1/discover', {}, { 'X-Long': 'x'.repeat(20_000) })).status, 431),
    'a call with ten million objects': refused(
      'TOO_LARGE',
      'lists',
      '/v1/call',
      () => `{"target": "cat", "input": [${'{},'.repeat(10_000_000)}{}]}`
    ),
    'an MCP request of dense JSON': refused('TOO_LARGE', 'memory', '/mcp', dense('tools/call')),
    'an A2A request of dense JSON': refused(-32602, 'memory', '/a2a', dense('SendMessage')),
    'a sign-in past its size': refused('TOO_LARGE', OPERATIONS_LIMITS.signInBytes, '/v1/sign-in', endless),
    async 'the oldest link to sign in, once there are too many'() {
      const codes = []
      for (let count = 0; count <= OPERATIONS_LIMITS.signIns; count++)
        codes.push(/[\w-]+$/.exec((await post('/v1/sign-in/link', {})).url)[0])
      await refused('UNAUTHORIZED', '', '/v1/sign-in', { code: codes[0] })()
      assert.equal((await post('/v1/sign-in', { code: codes[1] })).status, 200)
    },
    "a token's name past its length": refused('INVALID_ARGUMENT', 'name', '/v1/tokens', {
      name: 'x'.repeat(GATEWAY_LIMITS.nameLength + 1)
    }),
    'too large a page of matches': refused('INVALID_ARGUMENT', 'limit', '/v1/discover', {
      limit: LIMITS.pageSize + 1
    }),
    'a call with too long a timeout': refused('INVALID_ARGUMENT', 'timeout', '/v1/call', {
      target: 'cat',
      input: 'a',
      timeout: LIMITS.longestTask + 1
    }),
    'a call with too many weights': refused('INVALID_ARGUMENT', LIMITS.weights, '/v1/call', {
      target: 'cat',
      input: 'a',
      optimize: Object.fromEntries(times(LIMITS.weights + 1, (index) => [`w${index}`, 1]))
    }),
    'a value of the state past its size': refused('TOO_LARGE', LIMITS.observedBytes, '/v1/state', {
      key: 'a',
      value: 'x'.repeat(LIMITS.observedBytes)
    }),
    async 'one key of the state too many'() {
      for (let first = 0; first < LIMITS.statePerWriter; first += 32) {
        const answers = await Promise.all(
          times(32, (index) => post('/v1/state', { key: `k${first + index}`, value: 1 }))
        )
        assert.ok(answers.every(({ status }) => status === 200))
      }
      await refused('TOO_LARGE', LIMITS.statePerWriter, '/v1/state', { key: 'more', value: 1 })()
    },
    'a schema past its size': schema(LIMITS.schemaBytes, { const: 'x'.repeat(LIMITS.schemaBytes) }),
    'a schema with too long a pattern': schema('pattern', {
      pattern: 'a'.repeat(SCHEMA_LIMITS.patternLength + 1)
    }),
    'a schema of too many patterns': schema('too many', {
      anyOf: times(SCHEMA_LIMITS.patterns + 1, (index) => ({ pattern: `a${index}` }))
    }),
    'a schema whose patterns are too large': schema('too large', {
      anyOf: times(SCHEMA_LIMITS.patternProgram / 1000 + 1, (index) => ({ pattern: `a{1000}${index}` }))
    }),
    'too many alternatives of an input': refused('INVALID_ARGUMENT', SCHEMA_LIMITS.forms, '/v1/provide', {
      name: 'a',
      command: ['cat'],
      cwd: dir,
      input: times(SCHEMA_LIMITS.forms + 1, (index) => `text/t${index}`)
    }),
    'a policy of too many rules': policy(
      RULE_LIMITS.rules,
      times(RULE_LIMITS.rules + 1, (index) => ({ id: `r${index}`, stage: 'pre', require: 'true' }))
    ),
    'a rule past its length': rule(
      RULE_LIMITS.expressionLength,
      `input == '${'a'.repeat(RULE_LIMITS.expressionLength)}'`
    ),
    'a rule of too many tokens': rule(RULE_LIMITS.tokens, `${'1+'.repeat(RULE_LIMITS.tokens)}1 > 0`),
    'a rule with too large a pattern': rule(RULE_LIMITS.patternSize, "input.matches('(abc){1000}')"),
    'a workflow with too many retries': plan(
      'MALFORMED',
      LANGUAGE_LIMITS.retries,
      `plan: [{ task: A, retries: ${LANGUAGE_LIMITS.retries + 1} }]`
    ),
    'a spec of too many schemas': refused('MALFORMED', SPEC_LIMITS.members, '/v1/specs', {
      source: `name: a\nversion: 1.0.0\nschemas: { ${times(SPEC_LIMITS.members + 1, (index) => `A${index}: {}`)} }`
    }),
    'too short a passphrase for a backup': refused(
      'INVALID_ARGUMENT',
      limits.STORE_LIMITS.passphrase,
      '/v1/backup',
      { passphrase: 'short' }
    ),
    'an event past its size': refused('TOO_LARGE', LIMITS.observedBytes, '/v1/publish', {
      channel: 'a',
      value: 'x'.repeat(LIMITS.observedBytes)
    }),
    'an event that nests too deep': refused(
      'INVALID_ARGUMENT',
      'nests',
      '/v1/publish',
      `{"channel": "a", "value": ${nested(2000)}}`
    ),
    'a public object past its size': refused('TOO_LARGE', OBJECT_LIMITS.bytes, '/v1/objects', {
      value: { text: 'x'.repeat(OBJECT_LIMITS.bytes) }
    }),
    'a public object that nests too deep': refused(
      'TOO_DEEP',
      'nests',
      '/v1/objects',
      `{"value": {"a": ${nested(200_000)}}}`
    ),
    'a schema that nests too deep': refused(
      'INVALID_SCHEMA',
      'nests',
      '/v1/provide',
      `{"name": "a", "command": ["cat"], "cwd": "/", "input": ${'{"not":'.repeat(50_000)}{}${'}'.repeat(50_000)}}`
    ),
    'a schema of too many parts': refused('INVALID_SCHEMA', 'subschemas', '/v1/provide', {
      name: 'a',
      command: ['cat'],
      cwd: dir,
      input: { anyOf: times(5000, () => ({})) }
    }),
    'a program that writes without end': refused('TOO_LARGE', 'wrote more', '/v1/call', {
      target: 'yes',
      input: ''
    }),
    'a workflow past its length': plan(
      'TOO_LARGE',
      LANGUAGE_LIMITS.fileLength,
      '#'.repeat(LANGUAGE_LIMITS.fileLength)
    ),
    'a workflow that nests too deep': plan('MALFORMED', 'deep', `plan: ${nested(100_000)}`),
    'a workflow of too many steps': plan(
      'MALFORMED',
      LANGUAGE_LIMITS.steps,
      `plan: [${times(5000, () => 'A')}]`
    ),
    'a workflow with a bomb of aliases': plan(
      'MALFORMED',
      'aliases',
      `inputs: { a: ${ALIAS_BOMB} }\nplan: [A]`
    ),
    'a policy past its length': refused('TOO_LARGE', RULE_LIMITS.fileLength, '/v1/policies', {
      source: '#'.repeat(RULE_LIMITS.fileLength + 1)
    }),
    'a rule that nests too deep': refused('INVALID_ARGUMENT', 'nested too deeply', '/v1/policies', {
      source: `name: a\nscope: task\nrules: [{ id: a, stage: pre, require: "${nested(400)}" }]`
    }),
    'a spec with a bomb of aliases': refused('MALFORMED', 'aliases', '/v1/specs', {
      source: `name: a\nversion: 1.0.0\nschemas: { A: { enum: ${ALIAS_BOMB} } }`
    }),
    'a spec that nests too deep': refused('MALFORMED', 'deep', '/v1/specs', {
      source: `name: ${nested(400_000)}`
    }),
    'a ZIP that unpacks past its size': refused(
      'TOO_LARGE',
      '',
      '/v1/bundles',
      zip(() => [
        ['workflow.json', '{}'],
        ['zeros', Buffer.alloc(BUNDLE_LIMITS.bytes + 1)]
      ])
    ),
    'a ZIP of too many files': refused(
      'TOO_LARGE',
      BUNDLE_LIMITS.entries,
      '/v1/bundles',
      zip(() => times(BUNDLE_LIMITS.entries + 1, (index) => [`f${index}`, '']))
    )
  }
  return {
    checks,
    serves: async () => assert.equal((await post('/v1/call', { target: 'cat', input: 'a' })).output, 'a')
  }
}
