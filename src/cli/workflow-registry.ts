import { resolve } from 'node:path'
import type { Command } from 'commander'
import type { WorkflowView } from '../daemon/routes/workflows.js'
import type { Search } from '../daemon/workflows/registry.js'
import type { Match } from '../discovery/views.js'
import { invalidArgument } from '../objects/arguments.js'
import { readText } from '../reader/text.js'
import { callers } from './claims.js'
import { Client } from './client.js'
import { action, addCommand, type Session } from './command.js'
import { describeMatch } from './descriptions.js'
import type { ProvideFlags } from './providing.js'
import { holdsBundle, type Registered, registered, workflowPath } from './run-job.js'
import { table } from './terminal.js'
import { notEmpty, price, rate, reference, references, repeated, wholeNumber } from './values.js'
import { isRunId, showRun } from './workflow-runs.js'

// The subcommands of `workflow` that keep the registry.

interface Filing {
  name?: string
  version?: string
  description?: string
  tag?: string[]
  update?: boolean
}

type Terms = Pick<ProvideFlags, 'input' | 'price' | 'allow' | 'concurrency' | 'rate' | 'policy'> & {
  capability?: string
}

const FILE = "a workflow file, or a bundle: a ZIP or a folder, whose code will run as the daemon's user"
const NAME = 'NAME for the newest version, or NAME@VERSION'

export function defineRegistry(workflow: Command): void {
  const withFiling = (command: Command, version: string): Command =>
    command
      .argument('<file>', FILE, notEmpty)
      .option(
        '--version <version>',
        `a semantic version (default: the bundle's, or else ${version})`,
        notEmpty
      )
      .option('--description <text>', "what it does (default: the file's)")
      .option('--tag <tag>', 'a word to be found by; repeatable', repeated)

  withFiling(
    addCommand(workflow, 'add', 'register a workflow, or install a bundle', [
      'workflow add digest.yaml --tag docs',
      'workflow add scoring.zip --name scoring'
    ]),
    '1.0.0'
  )
    .option('--name <name>', "what to call it (default: its goal, or the bundle's name)", notEmpty)
    .action(action(add))
  withFiling(
    addCommand(workflow, 'update', 'register a new version, or replace the one that is named', [
      'workflow update Digest digest.yaml',
      'workflow update Digest digest.yaml --version 2.0.0'
    ]).argument('<name>', 'NAME, or NAME@VERSION in place of --version', registered),
    'the next minor one'
  ).action(action(update))

  addCommand(workflow, 'list', 'list the registered workflows', ['workflow list', 'workflow list --all'])
    .option('--all', 'every version, and not only the newest')
    .action(action(list))
  addCommand(workflow, 'query', 'find registered workflows', [
    'workflow query summary',
    'workflow query --tag docs --uses Summarize',
    'workflow query --name Digest --version ^1.2 --all'
  ])
    .argument('[words...]', 'to look for in names, tags and descriptions')
    .option('--name <name>', 'only this one', notEmpty)
    .option('--version <range>', 'only these versions, such as ^1.2', notEmpty)
    .option('--tag <tag>', 'only those with this tag', notEmpty)
    .option('--uses <capability>', 'only those with a step that names this capability or contract', reference)
    .option('--all', 'every version that matches, and not only the newest')
    .action(
      action((session, search: Search, words: string[]) =>
        list(session, { ...search, text: words.join(' ') })
      )
    )
  addCommand(workflow, 'show', 'show a workflow and its source, or how a run stands', [
    'workflow show Digest@1.0.0',
    'workflow show bafyrei…'
  ])
    .argument('<name>', `${NAME}, or a run's id`, registered)
    .action(action(show))
  addCommand(workflow, 'remove', 'remove a workflow, and withdraw it; its runs stay', [
    'workflow remove Digest',
    'workflow remove Digest@1.0.0'
  ])
    .argument('<name>', 'NAME for all its versions, or NAME@VERSION', registered)
    .action(action(remove))

  addCommand(workflow, 'provide', 'serve one version of a workflow as a capability, until "withdraw"', [
    'workflow provide Digest --capability text.digest --price 2 --allow anyone'
  ])
    .argument('<name>', NAME, registered)
    .option('--capability <name>', "the capability's name (default: the workflow's)", notEmpty)
    .option('--input <key>', 'for a bundle: an input that callers give; repeatable', repeated)
    .option('--price <n>', 'what a run costs its caller. This node pays for the steps (default: free)', price)
    .option(
      '--allow <who>',
      'who may call: a DID, attested claims, or "anyone"; repeatable. Needed beyond loopback, outside a private overlay',
      callers
    )
    .option('--concurrency <n>', 'runs at once', wholeNumber)
    .option('--rate <n/time>', 'runs that one caller may start, such as 60/1m', rate)
    .option('--policy <policy>', 'a label or CID that binds every call; repeatable', references)
    .action(action(provide))
  addCommand(workflow, 'publish', 'serve a macro file to the overlay, and print the CID to import it by', [
    'workflow publish condense.yaml --as condense'
  ])
    .argument('<file>', 'a macro file', notEmpty)
    .option('--as <label>', 'a local name for it', reference)
    .action(action(publish))
}

async function add(session: Session, { tag: tags, ...filing }: Filing, file: string): Promise<void> {
  const { out, suggest } = session
  const exchange = (await holdsBundle(file))
    ? { path: '/v1/bundles', body: { ...filing, tags, path: resolve(file) } }
    : { path: '/v1/workflows', body: { ...filing, tags, file, source: await readText(file) } }
  const { workflow, warnings = [] } = await new Client(session).json<{
    workflow: WorkflowView
    warnings?: string[]
  }>(exchange)
  await out.result(workflow, () => describeWorkflow(workflow))
  for (const warning of warnings) out.warn(warning)
  out.note(`Next: ${suggest('workflow', 'run', `${workflow.name}@${workflow.version}`)}`)
}

async function update(
  session: Session,
  filing: Filing,
  { name, version }: Registered,
  file: string
): Promise<void> {
  if (version !== undefined && filing.version !== undefined)
    throw invalidArgument('Give NAME@VERSION or --version, not both')
  await add(session, { version, ...filing, name, update: true }, file)
}

async function list(session: Session, search: Search): Promise<void> {
  const { out, suggest } = session
  const result = await new Client(session).json<{ workflows: WorkflowView[] }>({
    path: '/v1/workflows',
    query: { ...search }
  })
  const rows = result.workflows.map(({ name, version, kind, provided, tags, description }) => [
    name,
    version,
    kind,
    provided?.name ?? '',
    tags.join(','),
    description.split('\n', 1).join('')
  ])
  await out.result(result, () =>
    rows.length > 0 ? table([['NAME', 'VERSION', 'KIND', 'PROVIDED AS', 'TAGS', 'DESCRIPTION'], ...rows]) : []
  )
  if (rows.length === 0) out.note(`No workflows. To add one: ${suggest('workflow', 'add', 'FILE')}`)
}

async function show(session: Session, _: unknown, { name, version }: Registered): Promise<void> {
  if (version === undefined && isRunId(name)) return showRun(session, name)
  const { workflow, ...more } = await new Client(session).json<{
    workflow: WorkflowView
    versions: string[]
    source: string
  }>({
    path: workflowPath(name),
    query: { version }
  })
  await session.out.result({ ...workflow, ...more }, () => [
    ...describeWorkflow(workflow, more.versions),
    '',
    ...more.source.replaceAll('\t', '  ').trimEnd().split(/\r?\n/)
  ])
  if (workflow.provided?.warning !== undefined) session.out.note(`Warning: ${workflow.provided.warning}`)
}

async function remove(session: Session, _: unknown, { name, version }: Registered): Promise<void> {
  const result = await new Client(session).json<{ versions: string[] }>({
    path: `${workflowPath(name)}/remove`,
    body: { version }
  })
  await session.out.result(result, () => [`Removed ${name} ${result.versions.join(', ')}.`])
}

async function provide(session: Session, flags: Terms, { name, version }: Registered): Promise<void> {
  const { out, suggest } = session
  const { input: inputs, rate: rateLimit, policy: policies, ...terms } = flags
  const { capability, warning } = await new Client(session).json<{ capability: Match; warning?: string }>({
    path: `${workflowPath(name)}/provide`,
    body: { ...terms, version, inputs, rateLimit, policies }
  })
  await out.result(capability, () => describeMatch(capability))
  if (warning !== undefined) out.warn(warning)
  out.note(`Next: ${suggest('call', capability.name, 'VALUE')}`)
}

async function publish(session: Session, { as: label }: { as?: string }, file: string): Promise<void> {
  const result = await new Client(session).json<{ cid: string; name: string }>({
    path: '/v1/macros',
    body: { source: await readText(file), file, label }
  })
  await session.out.result(result, () => [result.cid])
  session.out.note(`To use it, add to a workflow: imports: { ${result.name}: cid:${result.cid} }`)
}

function describeWorkflow(workflow: WorkflowView, versions?: string[]): string[] {
  return table([
    ['name', workflow.name],
    ['version', workflow.version],
    ['versions', versions?.join(', ')],
    ['kind', workflow.kind],
    ['about', workflow.description.replaceAll(/\s+/g, ' ').trim() || undefined],
    ['tags', workflow.tags.join(', ') || undefined],
    ['uses', workflow.uses.join(', ') || undefined],
    ['added', workflow.added],
    ['provided', workflow.provided && `as ${workflow.provided.name}`]
  ])
}
