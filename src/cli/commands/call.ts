import type { Command } from 'commander'
import { bareOutput, type JsonResult } from '../../daemon/call-output.js'
import type { DiscoverResult } from '../../discovery/views.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { formatPrice, type PriceLike } from '../../objects/price.js'
import { bytesToSend, type CallInput, explainRefusal, hasRedirectedStdin, readInput } from '../call-input.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { prepareFile } from '../save.js'
import { count, safeText } from '../terminal.js'
import { duration, price, reference, repeated } from '../values.js'

const LINE_FEED = 0x0a

interface Terms {
  provider?: string[]
  maxPrice?: PriceLike
  timeout?: number
  type?: string
}

export function define(program: Command): void {
  addCommand(program, 'call', 'run a capability, print its output and keep the receipt', [
    'call text.shout hello',
    `call order.total '{"items": [{"price": 2, "count": 3}]}' --json`,
    'call image.shrink @photo.png -o small.png',
    'call text.summarize - --provider did:key:z6Mk… --max-price 2 < notes.txt'
  ])
    .argument('<name>', "a name or a contract's CID", reference)
    .argument('[value]', 'text for a text input and JSON otherwise; @FILE for a file; - for stdin')
    .option(
      '--provider <did>',
      'who may get the input: a DID, or "anyone"; repeatable (default: this machine)',
      repeated
    )
    .option('--max-price <n>', 'pay no more than this', price)
    .option('--timeout <time>', 'for the whole call, such as 30s (default: 10s to find, 5m to run)', duration)
    .option('--type <type>', "the input's media type, where the contract takes several")
    .option('-o, --out <file>', 'write the output to this file')
    .action(action(call))
}

async function call(
  session: Session,
  { out: file, ...terms }: Terms & { out?: string },
  name: string,
  value: string | undefined
): Promise<void> {
  const { out, suggest } = session
  const client = new Client(session)
  // Nobody should type an input only to learn that there is no daemon.
  if (value === '-') await client.check()
  if (value === undefined && hasRedirectedStdin()) out.warn('stdin is not read unless VALUE is -.')
  const save = file === undefined ? undefined : await prepareFile(file)
  const result = await send(client, name, value === undefined ? undefined : await readInput(value), terms)
  const { output, encoding, receipt } = result

  if (save !== undefined) {
    const { bytes } = bareOutput(result)
    await save(bytes)
    await out.result({ file, receipt }, () => [`Wrote ${count(bytes.length, 'byte')} to ${file}.`])
  } else if (out.json) await out.result({ output, encoding, receipt }, () => [])
  else if (process.stdout.isTTY) await out.write(forTerminal(result))
  else {
    const { bytes } = bareOutput(result)
    await out.write(bytes)
    // Both streams may end up on one screen.
    if (bytes.at(-1) !== LINE_FEED) out.note('')
  }
  out.note(
    `Receipt from ${receipt.provider}, ${formatPrice(receipt.price)}. Next: ${suggest('trace', receipt.trace)}`
  )
}

async function send(
  client: Client,
  target: string,
  input: CallInput | undefined,
  terms: Terms
): Promise<JsonResult> {
  const { type, ...rest } = terms
  const provider = rest.provider?.includes('anyone') ? 'anyone' : rest.provider
  const request = { ...rest, provider, target }
  const post = (fields: object): Promise<JsonResult> =>
    client.json({ path: '/v1/call', body: { ...request, ...fields } })
  if (input === undefined) return sendNothing(post)

  const acceptedTypes = async (): Promise<string[]> => {
    if (type !== undefined) return [type]
    const body = { query: target, timeout: terms.timeout }
    const { matches } = await client.json<DiscoverResult>({ path: '/v1/discover', body })
    return matches
      .filter((match) => !Array.isArray(provider) || provider.includes(match.provider))
      .flatMap(({ io }) => io.input.map((port) => port.type))
  }
  const bytes = await bytesToSend(input, acceptedTypes)
  try {
    return await post({ input: bytes.toString('base64'), encoding: 'base64', type })
  } catch (error) {
    if (wasNotSent(error)) explainRefusal(input, await acceptedTypes())
    throw error
  }
}

/** No input is `null` for JSON, and empty for any other type. */
async function sendNothing(post: (fields: object) => Promise<JsonResult>): Promise<JsonResult> {
  for (const nothing of [{}, { input: '', encoding: 'base64' }]) {
    try {
      return await post(nothing)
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

function forTerminal(result: JsonResult): string {
  const { output, encoding, type } = result
  if (encoding !== undefined) {
    const size = count(bareOutput(result).bytes.length, 'byte')
    return safeText(`${size} of ${type}. To keep them, add -o FILE or redirect the output.\n`)
  }
  const text = typeof output === 'string' ? output : JSON.stringify(output, null, 2)
  return safeText(text.endsWith('\n') ? text : `${text}\n`)
}
