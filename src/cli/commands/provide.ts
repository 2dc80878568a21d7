import type { Command } from 'commander'
import type { Match } from '../../discovery/views.js'
import type { PriceLike } from '../../objects/price.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeMatch } from '../descriptions.js'
import { readForms } from '../io-forms.js'
import { instant, price, reference, repeated, sideEffectsOption } from '../values.js'

interface Options {
  input?: string[]
  output?: string[]
  price?: PriceLike
  idempotent?: boolean
  description?: string
  tag?: string[]
  version?: string
  allow?: string[]
  sideEffects?: string
  successor?: string
  sunset?: string
}

export function define(program: Command): void {
  addCommand(program, 'provide', 'serve a program, from stdin to stdout, as a capability for good', [
    'provide text.shout --idempotent -- tr a-z A-Z',
    'provide order.total --input order.schema.json --output application/json --price 0.5 -- ./total.py',
    "provide text.lines --allow anyone -- sh -c 'sort | uniq'"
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
    .option('--idempotent', 'running a task twice does no harm')
    .option('--description <text>', 'what it does')
    .option('--tag <tag>', 'a word to be found by; repeatable', repeated)
    .option('--version <version>', 'a semantic version (default: 1.0.0)')
    .option('--allow <did>', 'who may call: a DID, or "anyone"; repeatable. Needed beyond loopback', repeated)
    .addOption(sideEffectsOption('what it does beside answering'))
    .option('--successor <name>', 'deprecate it, in favour of this capability', reference)
    .option('--sunset <date>', 'deprecate it, and say when it ends (ISO 8601)', instant)
    .action(action(provide))

  addCommand(program, 'withdraw', 'stop serving a capability, for good', ['withdraw text.shout'])
    .argument('<name>', "a name, for all its versions, or a contract's CID", reference)
    .action(action(withdraw))
}

async function provide(session: Session, options: Options, name: string, command: string[]): Promise<void> {
  const { input, output, tag: tags, successor, sunset, ...terms } = options
  const body = {
    ...terms,
    name,
    tags,
    input: await readForms(input),
    output: await readForms(output),
    deprecated: (successor ?? sunset) === undefined ? undefined : { successor, sunset },
    // With these, the daemon finds what this shell would.
    command,
    cwd: process.cwd(),
    path: process.env.PATH
  }
  const { capability, warning } = await new Client(session).json<{ capability: Match; warning?: string }>({
    path: '/v1/provide',
    body
  })
  await session.out.result(capability, () => describeMatch(capability))
  if (warning !== undefined) session.out.warn(warning)
  session.out.note(`Next: ${session.suggest('call', name, 'VALUE')}`)
}

async function withdraw(session: Session, _: unknown, capability: string): Promise<void> {
  const result = await new Client(session).json({ path: '/v1/withdraw', body: { capability } })
  await session.out.result(result, () => [`Withdrew ${capability}.`])
}
