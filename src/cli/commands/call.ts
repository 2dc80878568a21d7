import { type Command, Option } from 'commander'
import type { JsonResult } from '../../daemon/call-output.js'
import type { DiscoverResult } from '../../discovery/views.js'
import type { QuorumResult } from '../../exchange/options.js'
import { invalidArgument } from '../../objects/arguments.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { isMultipart } from '../../schema/media-type.js'
import { attend, noteReceipt } from '../attend.js'
import { explainRefusal, hasRedirectedStdin, readInput, readPart } from '../call-input.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { storedFile } from '../history.js'
import { type Destination, openDestination, type Piece, typed } from '../printing.js'
import { type ChoiceFlags, duration, notEmpty, quorum, repeated, withChoice } from '../values.js'

interface Options extends ChoiceFlags {
  timeout?: number
  type?: string
  part?: string[]
  out?: string
  detach?: boolean
  idempotencyKey?: string
  conversation?: string
  quorum?: { agree: number; providers: number }
}

/** Makes the call with these fields for its input, and prints what comes of it. */
type Send = (input: object) => Promise<void>

export function define(program: Command): void {
  const command = addCommand(program, 'call', 'run a capability, print its output and keep the receipt', [
    'call text.shout hello',
    `call order.total '{"items": [{"price": 2, "count": 3}]}' --json`,
    'call image.shrink @photo.png -o small.png',
    'call text.summarize - --provider did:key:z6Mk… --max-price 2 < notes.txt',
    'call video.encode cid:film --detach --timeout 6h --idempotency-key film-1',
    "call image.ask --part @photo.png --part 'What is this?' --conversation holiday",
    'call text.summarize @notes.txt --policy no-email-out --attested region=eu --min-trust 0.5',
    'call math.factor 8051 --quorum 2/3 --optimize price:0.3,latency:0.7'
  ])
    .argument('<name>', "a name, a signature, or a contract's CID or label", notEmpty)
    .argument(
      '[value]',
      'text for a text input and JSON otherwise; @FILE for a file; - for stdin; cid:CID or cid:LABEL for a stored file'
    )
  withChoice(command)
    .option('--timeout <time>', 'for the whole call, such as 30s (default: 10s to find, 5m to run)', duration)
    .option('--type <type>', "the input's media type, where the contract takes several")
    .addOption(
      new Option('--part <[type=]value>', 'one part of a multipart input, written as VALUE is; repeatable')
        .argParser(repeated)
        .conflicts('type')
    )
    .option('-o, --out <file>', 'write the output to this file')
    .addOption(new Option('--detach', "print the task's id, and leave it running").conflicts('out'))
    .option('--idempotency-key <key>', 'a call that is repeated with this key does not run again', notEmpty)
    .option('--conversation <name>', 'go to the provider that had the earlier calls of this name', notEmpty)
    .addOption(
      new Option('--quorum <m/k>', 'run it on K providers, of which M must agree')
        .argParser(quorum)
        .conflicts(['detach', 'idempotencyKey', 'conversation'])
    )
    .action(action(call))
}

async function call(
  session: Session,
  options: Options,
  target: string,
  value: string | undefined
): Promise<void> {
  const { type, part: parts, provider, timeout } = options
  const client = new Client(session)
  const values = parts ?? (value === undefined ? [] : [value])
  if (parts !== undefined && value !== undefined) throw invalidArgument('Give VALUE or --part, not both')
  // Nobody should type an input only to learn that there is no daemon.
  if (values.includes('-')) await client.check()
  if (values.length === 0 && hasRedirectedStdin()) session.out.warn('stdin is not read unless VALUE is -.')
  const send = await senderOf(session, target, options)

  const acceptedTypes = async (): Promise<string[]> => {
    const { matches } = await client.json<DiscoverResult>({
      path: '/v1/discover',
      body: { query: target, timeout }
    })
    return matches
      .filter((match) => provider?.some((who) => who === 'anyone' || who === match.provider) ?? true)
      .flatMap(({ io }) => io.input.map((port) => port.type))
  }
  if (parts !== undefined) return send({ parts: await readParts(session, parts, await acceptedTypes()) })
  if (value === undefined) return sendNothing(send)

  const input = await readInput(session, value, type, acceptedTypes)
  try {
    await send({ input: input.json.value, encoding: input.json.encoding, type })
  } catch (error) {
    if (wasNotSent(error)) explainRefusal(input, type === undefined ? await acceptedTypes() : [type])
    throw error
  }
}

async function senderOf(session: Session, target: string, options: Options): Promise<Send> {
  const { out: file, detach, quorum: votes, type: _type, part: _part, policy: policies, ...terms } = options
  const destination = await openDestination(session.out, file)
  return (input) => {
    const body = { target, policies, ...terms, ...votes, ...input }
    if (detach) return submit(session, body)
    if (votes !== undefined) return vote(session, body, destination)
    const [whole, stream] = [
      { path: '/v1/call', body },
      { path: '/v1/stream', body }
    ]
    return attend(session, { whole, stream, owns: true }, destination)
  }
}

async function submit(session: Session, body: object): Promise<void> {
  const result = await new Client(session).json<{ task: string }>({ path: '/v1/tasks', body })
  await session.out.result(result, () => [result.task])
  session.out.note(`Next: ${session.suggest('task', 'wait', result.task)}`)
}

async function vote(session: Session, body: object, destination: Destination): Promise<void> {
  const { out } = session
  const client = new Client(session)
  const { type, ...result } = await client.json<JsonResult<QuorumResult>>({ path: '/v1/quorum', body })
  const { output: value, encoding, ...evidence } = result
  if (out.json && destination.file === undefined) return out.result(result, () => [])
  async function* pieces(): AsyncGenerator<Piece> {
    if (encoding === 'file') yield* typed(await storedFile(client, String(value)), type)
    else yield destination.pieceOf({ value, encoding }, type)
  }
  await destination.write(pieces(), () => evidence)
  out.note(`Agreed by ${result.agreed.join(', ')}.`)
  noteReceipt(session, result.receipt)
}

async function readParts(session: Session, parts: string[], accepted: string[]): Promise<object[]> {
  if (accepted.length > 0 && !accepted.some(isMultipart)) {
    throw new PervasiveError(
      'INVALID_INPUT',
      `This capability takes ${accepted[0]}, not parts: give one VALUE.`
    )
  }
  const read = []
  for (const part of parts) read.push(await readPart(session, part))
  return read
}

/** No input is `null` for JSON, and empty for any other type. */
async function sendNothing(send: Send): Promise<void> {
  for (const nothing of [{}, { input: '', encoding: 'base64' }]) {
    try {
      return await send(nothing)
    } catch (error) {
      if (!wasNotSent(error)) throw error
    }
  }
  throw new PervasiveError(
    'INVALID_INPUT',
    'This capability needs an input: give VALUE, @FILE, or - for stdin.'
  )
}

/** The node refused the input before any task began. */
function wasNotSent(error: unknown): boolean {
  return hasCode(error, 'INVALID_INPUT') && error.task === undefined && error.receipt === undefined
}
