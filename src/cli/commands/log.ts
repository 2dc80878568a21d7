import { type Command, Option } from 'commander'
import { extname } from 'node:path'
import { invalidArgument } from '../../objects/arguments.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { readText } from '../../reader/text.js'
import type { EntryFilter, ExportOptions } from '../../store/views.js'
import type { WitnessRound } from '../../trust/witness/views.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeEntry, withEntryType } from '../entries.js'
import { withRecords } from '../history.js'
import { openDestination, typed } from '../printing.js'
import { count, shellWord } from '../terminal.js'
import { dids, withLogFilter } from '../values.js'

const KEEP_AND_CHECK = ['log checkpoint > today.txt', 'log verify --checkpoint today.txt']
const FORMATS: Record<string, ExportOptions['format']> = {
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.csv': 'csv'
}

export function define(program: Command): void {
  const log = addCommand(program, 'log', "list, sign, check, export or witness the node's log", [
    'log list',
    ...KEEP_AND_CHECK
  ])
  withEntryFilter(
    addCommand(log, 'list', 'print every entry, oldest first, one a line', [
      'log list',
      'log list --json --type Denial --since 2027-01-01'
    ])
  ).action(action(list))
  addCommand(log, 'checkpoint', "print a signed note of the log's size and root", KEEP_AND_CHECK).action(
    action(checkpoint)
  )
  addCommand(log, 'verify', 'check every entry and the tree', ['log verify', ...KEEP_AND_CHECK])
    .option('--checkpoint <file>', 'an earlier checkpoint, which the log must extend')
    .action(action(verify))
  withEntryFilter(
    addCommand(log, 'export', 'write the log, or a part of it, as a CAR file, JSON Lines or CSV', [
      'log export -o log.car',
      'log export --type TaskDone --since 2027-01-01 -o receipts.csv',
      'log export --format jsonl --payloads --peer did:key:z6Mk…'
    ])
  )
    .option('-o, --out <file>', 'the file to write (default: stdout)')
    .addOption(
      new Option(
        '--format <format>',
        "only car can be verified (default: from the file's name, or car)"
      ).choices(['car', 'jsonl', 'csv'])
    )
    .option('--payloads', 'add the inputs and outputs')
    .action(action(exportLog))
  addCommand(log, 'witness', 'have other nodes co-sign the log now', [
    'log witness',
    'log witness did:key:z6Mk…'
  ])
    .argument('[did...]', 'whom to ask (default: those of "start --witness", and fellow members)', dids)
    .action(action(witness))
  addCommand(log, 'forks', 'list the logs that this node, as their witness, has seen fork', [
    'log forks --json'
  ]).action(action(forks))
}

function withEntryFilter(command: Command): Command {
  return withEntryType(withLogFilter(command))
}

function list(session: Session, filter: EntryFilter): Promise<void> {
  return withRecords(session, async ({ log }) => {
    for await (const entry of log.list(filter)) await session.out.result(entry, () => [describeEntry(entry)])
  })
}

/** The note is a format of its own, whose signature covers these exact lines, so `--json` changes nothing. */
async function checkpoint(session: Session): Promise<void> {
  await session.out.write(await withRecords(session, ({ log }) => log.checkpoint()))
  session.out.note(
    `Keep this somewhere else. Later: ${session.suggest('log', 'verify', '--checkpoint', 'FILE')}`
  )
}

async function verify(session: Session, { checkpoint: file }: { checkpoint?: string }): Promise<void> {
  const note = file === undefined ? undefined : (await readText(file)).replaceAll(/^[ \t]+/gm, '').trimStart()
  const report = await withRecords(session, ({ log }) => log.verify({ checkpoint: note })).catch(
    (error: unknown) => {
      const isOfTheFile =
        file !== undefined && hasCode(error, 'MALFORMED', 'BAD_SIGNATURE', 'INVALID_ARGUMENT')
      throw isOfTheFile ? new PervasiveError('INVALID_EVIDENCE', `${file}: ${error.message}`) : error
    }
  )
  await session.out.result(report, () => [
    `The log verifies: ${count(report.size, 'entry', 'entries')}, root ${report.root}`,
    report.verdict
  ])
  if (file === undefined) session.out.note('To check it against a checkpoint, add --checkpoint FILE.')
}

async function exportLog(
  session: Session,
  { out: file, ...flags }: ExportOptions & { out?: string }
): Promise<void> {
  const { out } = session
  const format = flags.format ?? FORMATS[extname(file ?? '').toLowerCase()] ?? 'car'
  const options = { ...flags, format }
  if (format === 'car' && file === undefined && process.stdout.isTTY)
    throw invalidArgument('A CAR file is binary. Add -o FILE or --format, or redirect the output.')
  const destination = await openDestination(out, file)
  await withRecords(session, ({ log }) =>
    destination.write(typed(log.export(options), 'text/plain'), () => ({ format }))
  )
  if (file === undefined) return
  if (flags.payloads) out.warn(`${file} holds the inputs and outputs.`)
  if (format === 'car') out.note(`Next: pervasive verify ${shellWord(file)}`)
}

async function witness(session: Session, _: unknown, named: string[] | undefined): Promise<void> {
  const round = await new Client(session).json<WitnessRound>({
    path: '/v1/log/witness',
    body: { witnesses: named?.length ? named : undefined }
  })
  await session.out.result(round, () =>
    round.witnesses.map(
      ({ witness: by, time }) => `${by} witnessed ${count(round.size, 'entry', 'entries')} at ${time}.`
    )
  )
  for (const { witness: by, message } of round.failures) session.out.warn(`${by} did not co-sign. ${message}`)
}

async function forks(session: Session): Promise<void> {
  const seen = await withRecords(session, (records) => records.forks())
  await session.out.result({ forks: seen }, () =>
    seen.map(
      ({ origin, size }) => `${origin} has two histories of its first ${count(size, 'entry', 'entries')}.`
    )
  )
  session.out.note(seen.length === 0 ? 'This node has seen no log fork.' : 'For the proofs, add --json.')
}
