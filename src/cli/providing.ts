import type { Match } from '../discovery/views.js'
import { invalidArgument } from '../objects/arguments.js'
import { hasCode, messageOf } from '../objects/errors.js'
import type { PriceLike } from '../objects/price.js'
import type { Claims } from '../trust/views.js'
import { Client } from './client.js'
import type { Session } from './command.js'
import { describeMatch, describeSignature } from './descriptions.js'
import { labelContract } from './contract-label.js'
import { readForms } from '../daemon/io-forms.js'
import { headersOf, variablesOf } from './secret-flags.js'

// What `provide` does, for each kind of thing that it serves.

export interface ProvideFlags {
  mcp?: boolean
  mcpConfig?: string
  a2a?: string
  http?: string
  prefix?: string
  tool?: string[]
  header?: string[]
  env?: string[]
  input?: string[]
  output?: string[]
  price?: PriceLike
  reserve?: PriceLike
  idempotent?: boolean
  stream?: boolean
  concurrency?: number
  maxTime?: number
  maxMemory?: number
  maxOutput?: number
  description?: string
  signature?: string
  as?: string
  tag?: string[]
  version?: string
  allow?: (string | Claims)[]
  rate?: { tasks: number; per: number }
  policy?: string[]
  sideEffects?: string
  successor?: string
  sunset?: string
}

type Flag = keyof ProvideFlags

interface Bridged {
  capabilities: Match[]
  warning?: string
}

const TERMS: Flag[] = ['price', 'reserve', 'concurrency', 'tag', 'allow', 'rate', 'policy']
// prettier-ignore
const CONTRACT: Flag[] = [
  'input', 'output', 'idempotent', 'maxTime', 'maxOutput', 'description', 'version', 'sideEffects', 'successor', 'sunset',
  'signature', 'as'
]

/** `words` are the arguments: a name and a command, or whichever of them the kind takes. */
export async function provide(session: Session, flags: ProvideFlags, words: string[]): Promise<void> {
  const { mcp, mcpConfig, a2a, http } = flags
  const [first, ...rest] = words
  const bodyFor = (kind: string, own: Flag[], arity = words.length): Promise<object> => {
    checkFlags(flags, kind, own)
    if (words.length === arity) return bodyOf(flags)
    throw invalidArgument(`${kind} takes ${arity === 0 ? 'no name' : 'one name'} and no command`)
  }

  if (mcpConfig !== undefined)
    return provideAll(
      session,
      mcpConfig,
      flags.prefix,
      await bodyFor('--mcp-config', ['mcpConfig', 'prefix'], 0)
    )
  if (a2a !== undefined) {
    const body = await bodyFor('--a2a', ['a2a', 'prefix', 'tool', 'header'], 0)
    return show(session, await bridge(session, 'a2a', { ...body, url: a2a }))
  }
  if (http !== undefined) {
    const body = await bodyFor('--http', ['http', 'header', ...CONTRACT], 1)
    const provided = await bridge(session, 'http', { ...body, name: first, url: http })
    for (const { cid } of provided.capabilities) await labelContract(session, cid, flags.as)
    return show(session, provided)
  }
  if (mcp === true) {
    if (first === undefined) throw invalidArgument("--mcp takes the server's URL, or its command after --")
    const body = /^\w+:\/\//.test(first)
      ? { ...(await bodyFor('--mcp URL', ['mcp', 'prefix', 'tool', 'header'], 1)), url: first }
      : { ...(await bodyFor('--mcp -- COMMAND', ['mcp', 'prefix', 'tool', 'env'])), ...asHere(words) }
    return show(session, await bridge(session, 'mcp', body))
  }

  if (first === undefined || rest.length === 0)
    throw invalidArgument(`missing required argument '${first === undefined ? 'name' : 'command'}'`)
  const body = await bodyFor('a program', ['env', 'stream', 'maxMemory', ...CONTRACT])
  const { capability, warning } = await new Client(session).json<{ capability: Match; warning?: string }>({
    path: '/v1/provide',
    body: { ...body, name: first, ...asHere(rest) }
  })
  await labelContract(session, capability.cid, flags.as)
  await session.out.result(capability, () => describeMatch(capability))
  if (warning !== undefined) session.out.warn(warning)
  session.out.note(`Next: ${session.suggest('call', first, 'VALUE')}`)
}

/** A flag that has no effect must not be dropped in silence: it may be a limit. */
function checkFlags(flags: ProvideFlags, kind: string, own: Flag[]): void {
  const known: string[] = [...TERMS, ...own]
  const stray = Object.keys(flags).find((flag) => !known.includes(flag))
  if (stray === undefined) return
  throw invalidArgument(`--${stray.replaceAll(/[A-Z]/g, '-$&').toLowerCase()} cannot be used with ${kind}`)
}

async function bodyOf(flags: ProvideFlags): Promise<object> {
  const { mcp: _mcp, mcpConfig: _mcpConfig, a2a: _a2a, http: _http, as: _as, ...settings } = flags
  const { input, output, tag, tool, policy, rate, successor, sunset, env, header, ...same } = settings
  return {
    ...same,
    tags: tag,
    tools: tool,
    policies: policy,
    rateLimit: rate,
    input: await readForms(input),
    output: await readForms(output),
    deprecated: (successor ?? sunset) === undefined ? undefined : { successor, sunset },
    env: variablesOf(env),
    headers: headersOf(header)
  }
}

/** With these, the daemon finds what this shell would. */
function asHere(command: string[]): object {
  return { command, cwd: process.cwd(), path: process.env.PATH }
}

async function bridge(session: Session, protocol: string, body: object): Promise<Bridged> {
  return new Client(session).json<Bridged>({ path: `/v1/provide/${protocol}`, body })
}

/** A server that fails holds up no other. */
async function provideAll(
  session: Session,
  file: string,
  above: string | undefined,
  terms: object
): Promise<void> {
  const { readMcpConfig } = await import('./mcp-config.js')
  const servers = await readMcpConfig(file, (why) => session.out.warn(why))
  const provided: Bridged[] = []
  for (const server of servers) {
    const prefix = above === undefined ? server.prefix : `${above}.${server.prefix}`
    try {
      provided.push(await bridge(session, 'mcp', { ...terms, ...server, prefix }))
    } catch (error) {
      if (servers.length === 1 || hasCode(error, 'NO_DAEMON', 'CONNECTION_LOST')) throw error
      session.out.warn(`${prefix} is not provided. ${messageOf(error)}`)
      process.exitCode = 1
    }
  }
  await show(session, ...provided)
}

async function show({ out, suggest }: Session, ...provided: Bridged[]): Promise<void> {
  const capabilities = provided.flatMap((each) => each.capabilities)
  await out.result({ capabilities }, () => capabilities.map(describeSignature))
  for (const { warning } of provided) if (warning !== undefined) out.warn(warning)
  if (capabilities[0] !== undefined) out.note(`Next: ${suggest('call', capabilities[0].name, 'VALUE')}`)
}
