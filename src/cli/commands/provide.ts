import type { Command } from 'commander'
import type { Match } from '../../discovery/views.js'
import type { PriceLike } from '../../objects/price.js'
import type { Claims } from '../../trust/views.js'
import { callers } from '../claims.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeMatch } from '../descriptions.js'
import { readForms } from '../io-forms.js'
import {
  duration,
  instant,
  price,
  rate,
  reference,
  references,
  repeated,
  sideEffectsOption,
  size,
  wholeNumber
} from '../values.js'

interface Options {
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
  env?: string[]
  description?: string
  tag?: string[]
  version?: string
  allow?: (string | Claims)[]
  rate?: { tasks: number; per: number }
  policy?: string[]
  sideEffects?: string
  successor?: string
  sunset?: string
}

export function define(program: Command): void {
  addCommand(program, 'provide', 'serve a program, from stdin to stdout, as a capability for good', [
    'provide text.shout --idempotent -- tr a-z A-Z',
    'provide order.total --input order.schema.json --output application/json --price 0.5 -- ./total.py',
    "provide text.lines --allow anyone -- sh -c 'sort | uniq'",
    'provide records.read --allow role=doctor --rate 60/1m --policy no-email-out -- ./read.py',
    'provide chat --stream --env API_KEY --max-time 2m --max-memory 512MiB -- python3 -u chat.py'
  ])
    .usage('<name> [options] -- <command...>')
    .argument('<name>', 'the name of the capability, with dots between its levels')
    .argument('<command...>', 'the program and its arguments; it runs in this folder, with no shell')
    .option(
      '--input <type>',
      'a media type or a JSON Schema file; repeatable (default: text/plain)',
      repeated
    )
    .option('--output <type>', 'the same, for the output', repeated)
    .option('--price <n>', 'what a task costs, such as 0.5 or "0.5 USD" (default: free)', price)
    .option('--reserve <n>', 'the least that a counter may bring the price down to (default: firm)', price)
    .option('--idempotent', 'running a task twice does no harm')
    .option('--stream', 'send stdout as it comes; for JSON, a line a chunk')
    .option('--concurrency <n>', 'tasks that may run at once (default: 64)', wholeNumber)
    .option('--max-time <time>', 'for one task (default: 10m)', duration)
    .option('--max-memory <size>', "for one task's processes together; Linux only (default: 2GiB)", size)
    .option('--max-output <size>', 'for one task, up to 4GiB (default: 2GiB)', size)
    .option('--env <name[=value]>', 'pass this variable to the program; repeatable', repeated)
    .option('--description <text>', 'what it does')
    .option('--tag <tag>', 'a word to be found by; repeatable', repeated)
    .option('--version <version>', 'a semantic version (default: 1.0.0)')
    .option(
      '--allow <who>',
      'who may call: a DID, attested claims such as role=doctor, or "anyone"; repeatable. Needed beyond loopback, outside a private overlay',
      callers
    )
    .option('--rate <n/time>', 'tasks that one caller may start, such as 60/1m', rate)
    .option('--policy <policy>', 'a label or CID that binds every task; repeatable', references)
    .addOption(sideEffectsOption('what it does beside answering'))
    .option('--successor <name>', 'deprecate it, in favour of this capability', reference)
    .option('--sunset <date>', 'deprecate it, and say when it ends (ISO 8601)', instant)
    .action(action(provide))

  addCommand(program, 'withdraw', 'stop serving a capability, for good', ['withdraw text.shout'])
    .argument('<name>', "a name, for all its versions, or a contract's CID", reference)
    .action(action(withdraw))
}

async function provide(session: Session, options: Options, name: string, command: string[]): Promise<void> {
  const {
    input,
    output,
    tag: tags,
    policy: policies,
    rate: rateLimit,
    successor,
    sunset,
    env,
    ...terms
  } = options
  const body = {
    ...terms,
    name,
    tags,
    policies,
    rateLimit,
    input: await readForms(input),
    output: await readForms(output),
    deprecated: (successor ?? sunset) === undefined ? undefined : { successor, sunset },
    // With these, the daemon finds what this shell would.
    command,
    cwd: process.cwd(),
    path: process.env.PATH,
    env: env && Object.fromEntries(env.map(variableOf))
  }
  const { capability, warning } = await new Client(session).json<{ capability: Match; warning?: string }>({
    path: '/v1/provide',
    body
  })
  await session.out.result(capability, () => describeMatch(capability))
  if (warning !== undefined) session.out.warn(warning)
  session.out.note(`Next: ${session.suggest('call', name, 'VALUE')}`)
}

/** A bare name takes this shell's value, or else the daemon's. */
function variableOf(setting: string): [name: string, value: string | null] {
  const [name = '', ...value] = setting.split('=')
  return [name, value.length > 0 ? value.join('=') : (process.env[name] ?? null)]
}

async function withdraw(session: Session, _: unknown, capability: string): Promise<void> {
  const result = await new Client(session).json({ path: '/v1/withdraw', body: { capability } })
  await session.out.result(result, () => [`Withdrew ${capability}.`])
}
