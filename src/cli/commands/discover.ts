import { type Command, Option } from 'commander'
import type {
  BrowseResult,
  CatalogChange,
  Contract,
  DiscoverQuery,
  DiscoverResult
} from '../../discovery/views.js'
import { parseSignature } from '../../objects/dsl-signature.js'
import { PervasiveError } from '../../objects/errors.js'
import { formatPrice } from '../../objects/price.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { isContractLabel, label, labelContract } from '../contract-label.js'
import { describeMatch, describeSignature } from '../descriptions.js'
import { readForms } from '../../daemon/io-forms.js'
import { indent, table } from '../terminal.js'
import {
  duration,
  fraction,
  notEmpty,
  price,
  reference,
  repeated,
  type RequirementFlags,
  sideEffectsOption,
  wholeNumber,
  withRequirements
} from '../values.js'

interface Filters
  extends
    RequirementFlags,
    Pick<
      DiscoverQuery,
      'schema' | 'signature' | 'version' | 'maxPrice' | 'sideEffects' | 'idempotent' | 'text' | 'provider'
    > {
  input?: string[]
  output?: string[]
  tag?: string[]
  feature?: string[]
  maxLatency?: number
  minAvailability?: number
}

interface Options extends Filters {
  limit?: number
  cursor?: string
  timeout?: number
  compact?: boolean
  watch?: boolean
}

export function define(program: Command): void {
  const command = addCommand(program, 'discover', 'find capabilities by name, type, tag, price or words', [
    'discover',
    "discover 'text.*' --max-price 1",
    'discover --input order.schema.json --output application/json',
    "discover 'Summarize(section)'",
    "discover --text 'translate french' --compact",
    'discover --attested region=eu --min-trust 0.6 --policy budget',
    'discover --tag gpu --watch'
  ])
    .argument(
      '[name]',
      "a name, a prefix such as 'text.*', a signature, or a contract's CID or label",
      notEmpty
    )
    .option('--input <type>', 'what you will send: a media type or a JSON Schema file; repeatable', repeated)
    .option('--output <type>', 'what you need back, in the same way', repeated)
    .option('--schema <cid>', 'uses this schema, on either side', reference)
    .option('--signature <signature>', 'is what a workflow step of this name would call', notEmpty)
    .option('--tag <tag>', 'has this tag; repeatable', repeated)
    .option('--version <range>', "within this range, such as '^1.2'")
    .option('--max-price <n>', 'costs no more than this', price)
    .option('--max-latency <time>', 'aims to answer within this time, such as 500ms', duration)
    .option('--min-availability <n>', 'aims to be up at least this much, from 0 to 1', fraction)
    .addOption(sideEffectsOption('declares no more than these'))
    .option('--idempotent', 'may be run twice with no harm')
    .option('--feature <name>', 'has this feature; repeatable', repeated)
    .option('--text <words>', 'has these words in its name, tags or description; best first')
    .option('--provider <did>', 'is served by this node; repeatable', repeated)
  withRequirements(command)
    .option('--limit <n>', 'matches in a page, up to 100', wholeNumber)
    .option('--cursor <cursor>', 'go on where the page before ended')
    .option('--timeout <time>', 'how long to wait for the network (default: 10s)', duration)
    .option('--compact', 'one short line for each contract')
    .addOption(
      new Option('--watch', 'go on to report arrivals and departures').conflicts([
        'compact',
        'limit',
        'cursor',
        'timeout'
      ])
    )
    .action(action(discover))

  addCommand(program, 'contract', 'show a contract with its schemas', [
    'contract bafyrei…',
    'contract bafyrei… --as summarizer'
  ])
    .argument('<cid>', "the contract's CID, as discover shows it, or its label", reference)
    .option('--as <label>', 'give it a local name, to call, find or provide it by', label)
    .option('--timeout <time>', 'how long to wait for the network (default: 10s)', duration)
    .action(action(contract))
}

async function discover(session: Session, options: Options, name: string | undefined): Promise<void> {
  const { limit, cursor, timeout, compact, watch: watching, ...filters } = options
  const { out, suggest } = session
  const query = { ...(await queryOf(filters)), ...(name !== undefined && (await targetOf(session, name))) }
  if (watching) return watch(session, query)

  const result = await new Client(session).json<DiscoverResult | BrowseResult>({
    path: compact ? '/v1/browse' : '/v1/discover',
    body: { query, limit, cursor, timeout }
  })
  const lines =
    'matches' in result ? result.matches.flatMap(describeMatch) : result.listing.split('\n').filter(Boolean)
  await out.result(result, () => lines)

  const { nearMisses = [], next, complete } = result
  if (lines.length === 0)
    out.note(nearMisses.length > 0 ? 'Nothing matches. These come close:' : 'Nothing matches.')
  out.note(...indent(table(nearMisses.map(({ name, reason }) => [name, reason]))))
  if (!complete) out.note('Not every source answered in full, so there may be more.')
  if (next !== undefined) out.note(`For the next page, add: --cursor ${next}`)
  if (lines.length > 0)
    out.note(`Next: ${suggest('call', 'NAME', 'VALUE')}, or ${suggest('contract', 'CID')}`)
  else if (nearMisses.length === 0) out.note(`To check the network: ${suggest('doctor')}`)
}

async function queryOf(filters: Filters): Promise<DiscoverQuery> {
  const {
    input,
    output,
    tag: tags,
    feature: features,
    policy: policies,
    maxLatency: latency,
    minAvailability: availability,
    ...rest
  } = filters
  return {
    ...rest,
    input: await readForms(input),
    output: await readForms(output),
    tags,
    features,
    policies,
    slo: (latency ?? availability) === undefined ? undefined : { latency, availability }
  }
}

async function targetOf(session: Session, word: string): Promise<DiscoverQuery> {
  if (/^cid:|^bafyrei[a-z2-7]{12,}$/.test(word) || (await isContractLabel(session, word)))
    return { capability: word }
  return parseSignature(word) === undefined ? { name: word } : { signature: word }
}

async function watch(session: Session, query: DiscoverQuery): Promise<void> {
  for await (const change of new Client(session).lines<CatalogChange>({
    path: '/v1/watch',
    body: { query }
  })) {
    const { event, match } = change
    await session.out.result(change, () => [
      `${event.padEnd(8)}  ${describeSignature(match)}  ${formatPrice(match.price)}  ${match.provider}`
    ])
  }
  throw new PervasiveError('STOPPED', 'The daemon has stopped')
}

async function contract(
  session: Session,
  { timeout, as }: { timeout?: number; as?: string },
  cid: string
): Promise<void> {
  const path = `/v1/contracts/${encodeURIComponent(cid)}`
  const result = await new Client(session).json<Contract>({ path, query: { timeout } })
  await labelContract(session, cid, as)
  const schemas = (side: 'input' | 'output'): string[] =>
    result.io[side].flatMap(({ schema, definition }) =>
      definition === undefined
        ? []
        : [`${side} schema ${schema}`, ...indent(JSON.stringify(definition, null, 2).split('\n'))]
    )
  await session.out.result(result, () => [
    describeSignature(result),
    ...indent([
      ...result.description.split('\n').filter(Boolean),
      ...table([
        ['signature', result.signature],
        ['idempotent', result.idempotent ? 'yes' : 'no'],
        ['side effects', result.side_effects ?? 'not declared']
      ]),
      ...schemas('input'),
      ...schemas('output')
    ])
  ])
  session.out.note(`Next: ${session.suggest('call', as ?? result.cid, 'VALUE')}`)
}
