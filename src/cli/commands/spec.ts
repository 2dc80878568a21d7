import { type Command, Option } from 'commander'
import type { Entry } from '../../daemon/specs/entry.js'
import type { Frozen } from '../../daemon/specs/freeze.js'
import { type SpecView, viewOf } from '../../daemon/specs/view.js'
import { readText } from '../../reader/text.js'
import { type Language, LANGUAGES } from '../../spec/compile/languages.js'
import type { Inference } from '../../spec/infer.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeDiff, describeSpec } from '../spec-descriptions.js'
import { anySpec, isSpecFile, readSpecFile, registeredSpec, specPath, specWriter } from '../spec-files.js'
import { count, table } from '../terminal.js'
import { duration, notEmpty, reference } from '../values.js'

interface Flags {
  as?: string
  timeout?: number
  out?: string
  version?: string
}

const SPEC =
  'a file, which needs no daemon; or else NAME for the newest version, NAME@VERSION, a label or a CID'
const LABEL = ['--as <label>', 'a local name for it', reference] as const
const TIMEOUT = ['--timeout <time>', 'to wait for peers (default: 10s)', duration] as const
const OUT = ['-o, --out <file>', 'write it there, as JSON if the name ends in .json', notEmpty] as const

export function define(program: Command): void {
  const spec = addCommand(program, 'spec', 'keep, share, compare and compile specs of capabilities', [
    'spec add invoicing.yaml',
    'spec compile invoicing.yaml --lang python -o invoicing',
    'spec diff invoicing@1.0.0 invoicing.yaml'
  ])
  addCommand(spec, 'add', 'keep a spec, serve it to peers, and print its CID', [
    'spec add invoicing.yaml',
    'spec add capability.json'
  ])
    .argument('<file>', 'YAML or JSON: a spec, a published capability or a JSON Schema', notEmpty)
    .option(...LABEL)
    .option(...TIMEOUT)
    .action(action(add))
  addCommand(spec, 'list', 'list the specs that were added or fetched here', ['spec list']).action(
    action(list)
  )
  addCommand(spec, 'show', "show a spec's contracts, schemas and message types", [
    'spec show invoicing.yaml',
    'spec show invoicing@1.0.0 --json'
  ])
    .argument('<spec>', SPEC, notEmpty)
    .option(...TIMEOUT)
    .action(action(show))
  addCommand(spec, 'fetch', 'get a spec from peers, check it, and add it here', ['spec fetch CID'])
    .argument('<cid>', "the spec's CID", reference)
    .option(...LABEL)
    .option(...TIMEOUT)
    .action(action(fetch))
  addCommand(spec, 'remove', 'remove a spec and its labels; what is provided stays', [
    'spec remove invoicing',
    'spec remove invoicing@1.0.0'
  ])
    .argument('<spec>', 'NAME for all its versions, NAME@VERSION, a label or a CID', notEmpty)
    .action(action(remove))
  addCommand(spec, 'diff', 'say what breaks; exits with 1 if something does and the major version stays', [
    'spec diff released.yaml invoicing.yaml',
    'spec diff invoicing@1.0.0 invoicing@1.1.0'
  ])
    .argument('<old>', SPEC, notEmpty)
    .argument('<new>', 'the same', notEmpty)
    .option(...TIMEOUT)
    .action(action(diff))
  addCommand(spec, 'compile', 'generate types, validators, a client, a provider and checkers', [
    'spec compile invoicing.yaml --lang ts -o src/invoicing',
    'spec compile invoicing --lang dsl -o steps'
  ])
    .argument('<spec>', SPEC, notEmpty)
    .addOption(new Option('--lang <language>', 'what to generate').choices(LANGUAGES).makeOptionMandatory())
    .requiredOption('-o, --out <dir>', 'the folder to write', notEmpty)
    .option(...TIMEOUT)
    .action(action(compile))
  addCommand(spec, 'freeze', "make a spec of a workflow, with each step's contract pinned", [
    'spec freeze briefing.yaml --version 1.1.0 -o briefing.spec.yaml'
  ])
    .argument('<workflow>', 'a workflow file', notEmpty)
    .option('--version <version>', "the spec's semantic version (default: 1.0.0)")
    .option(...OUT)
    .option(...TIMEOUT)
    .action(action(freeze))
  addCommand(spec, 'infer', "draft a spec from a capability's past inputs and outputs", [
    'spec infer order.total -o draft.yaml'
  ])
    .argument('<capability>', "a name, or a contract's label or CID", reference)
    .option(...OUT)
    .action(action(infer))
}

/** The daemon reads no file of the user's, so it is sent the spec's canonical form, with the schemas beside it. */
async function add(session: Session, { as: label, timeout }: Flags, path: string): Promise<void> {
  const { canonicalForm, schemasOf } = await import('../../spec/canonical.js')
  const spec = await readSpecFile(session, path, timeout)
  const schemas = schemasOf(spec).map(({ document }) => document)
  await register(session, '/v1/specs', { source: canonicalForm(spec), schemas, file: path, label })
}

function fetch(session: Session, { as: label, timeout }: Flags, cid: string): Promise<void> {
  return register(session, '/v1/specs/fetch', { cid, label, timeout })
}

async function register(session: Session, path: string, body: object): Promise<void> {
  const { out, suggest } = session
  const { warnings, ...spec } = await new Client(session).json<SpecView & { warnings: string[] }>({
    path,
    body
  })
  await out.result(spec, () => [spec.cid])
  out.note(...describeSpec(spec))
  for (const warning of warnings) out.warn(warning)
  const first = spec.capabilities.find(({ workflow }) => workflow === undefined)
  if (first === undefined) return
  const words = [first.label ?? `${first.name}@${first.version}`, ...(first.stream ? ['--stream'] : [])]
  out.note(`Next: ${suggest('provide', ...words, '--', 'COMMAND')}`)
}

async function list(session: Session): Promise<void> {
  const result = await new Client(session).json<{ specs: Entry[] }>({ path: '/v1/specs' })
  const contents = ({ capabilities, schemas, messages, labels }: Entry): string =>
    [
      count(capabilities.length, 'capability', 'capabilities'),
      count(schemas.length, 'schema'),
      count(messages.length, 'message type'),
      ...labels.map((label) => `label ${label}`)
    ]
      .filter((each) => !each.startsWith('0 '))
      .join(', ')
  await session.out.result(result, () =>
    table(result.specs.map((entry) => [entry.name, entry.version, entry.cid, contents(entry)]))
  )
  if (result.specs.length === 0)
    session.out.note(`No specs. To add one: ${session.suggest('spec', 'add', 'FILE')}`)
}

async function show(session: Session, { timeout }: Flags, word: string): Promise<void> {
  const spec = isSpecFile(word)
    ? viewOf(await readSpecFile(session, word, timeout))
    : await registeredSpec(session, word, timeout)
  await session.out.result(spec, () => describeSpec(spec))
}

async function remove(session: Session, _: unknown, name: string): Promise<void> {
  const result = await new Client(session).json<{ removed: string; versions: string[] }>({
    path: `${specPath(name)}/remove`,
    body: {}
  })
  await session.out.result(result, () => [`Removed ${result.removed} ${result.versions.join(', ')}.`])
}

async function diff(session: Session, { timeout }: Flags, old: string, next: string): Promise<void> {
  const { diffSpecs } = await import('../../spec/diff.js')
  const result = diffSpecs(await anySpec(session, old, timeout), await anySpec(session, next, timeout))
  if (!result.ok) process.exitCode = 1
  await session.out.result(result, () => describeDiff(result))
}

async function compile(
  session: Session,
  { lang, out: output, timeout }: Flags & { lang: Language; out: string },
  word: string
): Promise<void> {
  const spec = await anySpec(session, word, timeout)
  const { compileSpec } = await import('../../spec/compile/compile-spec.js')
  const { files, removed } = await compileSpec(spec, lang, output)
  await session.out.result({ cid: spec.cid, files, removed }, () => [
    `Wrote ${count(files.length, 'file')} for ${spec.name} ${spec.version} to ${output}.`,
    ...removed.map((file) => `Removed ${file}, which is no longer generated.`)
  ])
}

async function freeze(
  session: Session,
  { version, out: output, timeout }: Flags,
  file: string
): Promise<void> {
  const write = await specWriter(session, output)
  const body = { source: await readText(file), file, version, timeout }
  const { spec, cid, warnings } = await new Client(session).json<Frozen>({ path: '/v1/specs/freeze', body })
  await write(spec, 'A frozen workflow, and the contracts of its steps.')
  if (output !== undefined) await session.out.result({ file: output, cid }, () => [cid])
  for (const warning of warnings) session.out.warn(warning)
  session.out.note(`Nothing is added yet. Next: ${session.suggest('spec', 'add', output ?? 'FILE')}`)
}

async function infer(session: Session, { out: output }: Flags, capability: string): Promise<void> {
  const write = await specWriter(session, output)
  const exchange = { path: '/v1/specs/infer', body: { capability } }
  const { draft, ...counts } = await new Client(session).json<Inference>(exchange)
  const basis = `A draft from ${count(counts.samples, 'task')}`
  await write(draft, `${basis}. Check what is required, and that no field's name is data.`)
  if (output !== undefined) await session.out.result({ file: output, ...counts }, () => [])
  session.out.note(
    `${basis}${counts.passedOver > 0 ? `, passing over ${counts.passedOver} whose data is erased or too large` : ''}.`,
    `Nothing is added. Correct it, and then: ${session.suggest('spec', 'add', output ?? 'FILE')}`
  )
}
