import { Command } from 'commander'
import { PACKAGE } from '../system/package.js'
import { withCommonOptions } from './command.js'

type Load = () => Promise<{ define(program: Command): void }>

/** In the order of `--help`. A run loads only the file of its own command, which keeps the light ones quick. */
const COMMANDS: [names: string[], load: Load][] = [
  [['demo'], () => import('./commands/demo.js')],
  [['start'], () => import('./commands/start.js')],
  [['stop', 'status', 'peers', 'doctor'], () => import('./commands/status.js')],
  [['open', 'events'], () => import('./commands/operations.js')],
  [['provide', 'withdraw'], () => import('./commands/provide.js')],
  [['mcp'], () => import('./commands/mcp.js')],
  [['token'], () => import('./commands/token.js')],
  [['discover', 'contract'], () => import('./commands/discover.js')],
  [['offers'], () => import('./commands/offers.js')],
  [['call'], () => import('./commands/call.js')],
  [['task'], () => import('./commands/task.js')],
  [['plan', 'run'], () => import('./commands/run.js')],
  [['workflow'], () => import('./commands/workflow.js')],
  [['spec'], () => import('./commands/spec.js')],
  [['put', 'get'], () => import('./commands/files.js')],
  [['publish', 'subscribe', 'state'], () => import('./commands/observe.js')],
  [['policy'], () => import('./commands/policy.js')],
  [['attest', 'trust'], () => import('./commands/trust.js')],
  [['key'], () => import('./commands/key.js')],
  [['overlay'], () => import('./commands/overlay.js')],
  [['receipts', 'usage', 'trace'], () => import('./commands/receipts.js')],
  [['export', 'verify'], () => import('./commands/evidence.js')],
  [['log'], () => import('./commands/log.js')],
  [['erase', 'backup', 'restore'], () => import('./commands/store.js')]
]

const EXAMPLES = `
Examples:
  pervasive demo
  pervasive start
  pervasive provide text.shout -- tr a-z A-Z
  pervasive call text.shout hello

Every command has its own --help, with examples. Exit status: 0 done, 1 failed, 2 wrong usage.`

/** With the command that these arguments name, or else with all. */
export async function programFor(args: string[]): Promise<Command> {
  const program = withCommonOptions(new Command('pervasive'))
    .description('Find a capability by type, agree terms, run it, and keep a receipt that anyone can verify.')
    .version(PACKAGE.version)
    // Lets `provide --version` mean the capability's.
    .enablePositionalOptions()
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .exitOverride()
    .configureOutput({ outputError: () => {} })
    .addHelpText('after', EXAMPLES)

  const name = args.find((arg, index) => !arg.startsWith('-') && args[index - 1] !== '--dir')
  const own = COMMANDS.filter(([names]) => name !== undefined && names.includes(name))
  const modules = await Promise.all((own.length > 0 ? own : COMMANDS).map(([, load]) => load()))
  for (const { define } of modules) define(program)
  return program
}
