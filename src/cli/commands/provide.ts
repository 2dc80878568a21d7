import type { Command } from 'commander'
import { callers } from '../claims.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { label } from '../contract-label.js'
import { provide, type ProvideFlags } from '../providing.js'
import {
  duration,
  instant,
  notEmpty,
  price,
  rate,
  reference,
  references,
  repeated,
  sideEffectsOption,
  size,
  wholeNumber
} from '../values.js'

export function define(program: Command): void {
  addCommand(program, 'provide', 'serve a program, MCP server, A2A agent or HTTP endpoint, for good', [
    'provide text.shout --idempotent -- tr a-z A-Z',
    'provide order.total --input order.schema.json --output application/json --price 0.5 -- ./total.py',
    "provide text.lines --allow anyone -- sh -c 'sort | uniq'",
    'provide records.read --allow role=doctor --rate 60/1m --policy no-email-out -- ./read.py',
    'provide chat --stream --env API_KEY --max-time 2m --max-memory 512MiB -- python3 -u chat.py',
    'provide cap-summarize-v1 -- ./summarize.py',
    'provide --mcp --prefix files --tool read_file --env TOKEN=@token.txt -- node server.js',
    "provide --mcp https://example.com/mcp --header 'Authorization: Bearer $TOKEN'",
    'provide --mcp-config .vscode/mcp.json',
    "provide --a2a https://example.com --prefix travel --header 'Authorization: Bearer @token.txt'",
    'provide text.tag --http http://127.0.0.1:8000/tag --output application/json'
  ])
    .usage('[name] [options] [-- command...]')
    .argument(
      '[name]',
      "of a program or an HTTP endpoint, with dots between its levels; or a contract's CID or label"
    )
    .argument('[command...]', 'the program and its arguments; it runs in this folder, with no shell')
    .option('--mcp', 'serve the tools of an MCP server, given by its URL or its command')
    .option(
      '--mcp-config <file>',
      "the same for each server in an MCP client's settings, under its key",
      notEmpty
    )
    .option('--a2a <url>', 'serve the skills of an A2A agent', notEmpty)
    .option('--http <url>', 'post each input to this URL', notEmpty)
    .option('--prefix <prefix>', 'name each tool or skill PREFIX.NAME', notEmpty)
    .option('--tool <name>', 'only this tool or skill; repeatable', repeated)
    .option(
      '--header <header>',
      "send 'Name: VALUE'; the value may be, or end in, $VARIABLE or @FILE; repeatable",
      repeated
    )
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
    .option(
      '--env <name[=value]>',
      'pass this variable to the program; the value may be @FILE; repeatable',
      repeated
    )
    .option('--description <text>', 'what it does')
    .option('--signature <signature>', "how a workflow calls it, such as 'Summarize(section)'", notEmpty)
    .option('--as <label>', 'a local name for its contract', label)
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
    .action(
      action((session, flags: ProvideFlags, name: string | undefined, command: string[]) =>
        provide(session, flags, name === undefined ? [] : [name, ...command])
      )
    )

  addCommand(program, 'withdraw', 'stop serving a capability, for good', ['withdraw text.shout'])
    .argument(
      '<name>',
      "a name, for all its versions, or a contract's CID or label. A bridge goes whole, also by its prefix",
      reference
    )
    .action(action(withdraw))
}

async function withdraw(session: Session, _: unknown, capability: string): Promise<void> {
  const result = await new Client(session).json<{ capabilities?: string[] }>({
    path: '/v1/withdraw',
    body: { capability }
  })
  await session.out.result(result, () => [`Withdrew ${result.capabilities?.join(', ') || capability}.`])
}
