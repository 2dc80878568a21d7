import type { Command } from 'commander'
import { readText } from '../../daemon/user-file.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import type { LogFilter } from '../../store/views.js'
import { action, addCommand, type Session } from '../command.js'
import { withRecords } from '../history.js'
import { prepareFile } from '../save.js'
import { count, shellWord } from '../terminal.js'
import { withLogFilter } from '../values.js'

const KEEP_AND_CHECK = ['log checkpoint > today.txt', 'log verify --checkpoint today.txt']

export function define(program: Command): void {
  const log = addCommand(program, 'log', "list, sign, check or export the node's log", [
    'log list',
    ...KEEP_AND_CHECK
  ])
  withLogFilter(
    addCommand(log, 'list', 'print every entry, oldest first, one a line', [
      'log list',
      'log list --json --since 2027-01-01'
    ])
  ).action(action(list))
  addCommand(log, 'checkpoint', "print a signed note of the log's size and root", KEEP_AND_CHECK).action(
    action(checkpoint)
  )
  addCommand(log, 'verify', 'check every entry and the tree', ['log verify', ...KEEP_AND_CHECK])
    .option('--checkpoint <file>', 'an earlier checkpoint, which the log must extend')
    .action(action(verify))
  addCommand(log, 'export', 'write the whole log, without payloads, as a CAR file', ['log export -o log.car'])
    .option('-o, --out <file>', 'the file to write (default: stdout)')
    .action(action(exportLog))
}

function list(session: Session, filter: LogFilter): Promise<void> {
  return withRecords(session, async ({ log }) => {
    for await (const entry of log.list(filter)) {
      const { index, time, type, cid, trace } = entry
      await session.out.result(entry, () => [
        `${String(index).padEnd(6)}  ${time}  ${type.padEnd(19)}  ${cid}  ${trace ?? '-'}`
      ])
    }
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
  const verdict =
    report.extends === undefined
      ? 'Without an earlier checkpoint, truncation cannot be ruled out: pass one with --checkpoint FILE.'
      : `It extends the checkpoint of ${count(report.extends, 'entry', 'entries')}.`
  await session.out.result({ ...report, verdict }, () => [
    `The log verifies: ${count(report.size, 'entry', 'entries')}, root ${report.root}`,
    verdict
  ])
}

async function exportLog(session: Session, { out: file }: { out?: string }): Promise<void> {
  const { out } = session
  if (file !== undefined) {
    const save = await prepareFile(file)
    await withRecords(session, ({ log }) => save(log.export()))
    await out.result({ file }, () => [`Wrote ${file}.`])
    return out.note(`Next: pervasive verify ${shellWord(file)}`)
  }
  if (process.stdout.isTTY) {
    throw new PervasiveError('INVALID_ARGUMENT', 'A CAR file is binary. Add -o FILE, or redirect the output.')
  }
  await withRecords(session, async ({ log }) => {
    for await (const chunk of log.export()) await out.write(chunk)
  })
}
