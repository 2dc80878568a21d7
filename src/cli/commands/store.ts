import { type Command, Option } from 'commander'
import { besideBackup } from '../../daemon/kept-files.js'
import { invalidArgument } from '../../objects/arguments.js'
import { hasCode } from '../../objects/errors.js'
import { readPieces } from '../../reader/bytes.js'
import { readText } from '../../reader/text.js'
import { action, addCommand, type Session } from '../command.js'
import { withRecords } from '../history.js'
import { whileStopped } from '../reach.js'
import { prepareFile } from '../save.js'
import { count, shellWord } from '../terminal.js'
import { notEmpty, reference } from '../values.js'

const PASSPHRASE = '--passphrase-file <file>'
const NOT_IN_A_BACKUP = `
A backup lacks the settings file, programs, bridges, workflows, bundles, gateway tokens and A2A tasks.
"backup" names the files that hold them. Copy those too, and put them back after "restore".`

export function define(program: Command): void {
  addCommand(program, 'erase', "remove a trace's inputs, outputs and files from the disk; receipts stay", [
    'erase 4bf92f3577b34da6a3ce929d0e0e4736',
    'erase cid:film'
  ])
    .argument(
      '<trace>',
      "a trace id, one task's or receipt's CID, or a stored file's CID or label",
      reference
    )
    .action(action(erase))

  addCommand(program, 'backup', 'write the store and the files as one CAR file; not what the daemon serves', [
    'backup -o node.car --passphrase-file passphrase.txt',
    'backup -o node.car --no-key'
  ])
    .requiredOption('-o, --out <file>', 'the file to write')
    .option(PASSPHRASE, "put the node's key in it, encrypted under the text in this file", notEmpty)
    .addOption(new Option('--no-key', 'leave the key out').conflicts('passphraseFile'))
    .addHelpText('after', NOT_IN_A_BACKUP)
    .action(action(backup))

  addCommand(program, 'restore', 'make a new data folder from a backup', [
    'restore node.car --dir ./new --passphrase-file passphrase.txt'
  ])
    .argument('<file>', 'from "backup"')
    .option(PASSPHRASE, "not needed if the folder has the node's identity.key", notEmpty)
    .addHelpText('after', NOT_IN_A_BACKUP)
    .action(action(restore))
}

async function erase(session: Session, _: unknown, id: string): Promise<void> {
  const report = await withRecords(session, (records) =>
    records.erase(id).catch(async (error: unknown) => {
      if (!hasCode(error, 'NOT_FOUND', 'INVALID_ARGUMENT')) throw error
      const labelled = await records.get(id).catch(() => Promise.reject(error))
      return records.erase(labelled.cid)
    })
  )
  const { tasks, payloads, files, kept } = report
  await session.out.result(report, () => [
    `Erased ${count(payloads, 'payload')} and ${count(files, 'file')}, of ${count(tasks, 'task')}.`
  ])
  for (const { cid, neededBy } of kept) session.out.warn(`${cid} stays, since it is needed by ${neededBy}.`)
  session.out.note("This does not reach the other party's copy, exports or backups.")
}

async function backup(
  session: Session,
  { out: file, passphraseFile, key }: { out: string; passphraseFile?: string; key: boolean }
): Promise<void> {
  const { out } = session
  if (key && passphraseFile === undefined)
    throw invalidArgument("Say what happens to the node's key: give --passphrase-file FILE, or --no-key")
  const options = key ? { passphrase: await readPassphrase(passphraseFile) } : { key }
  const save = await prepareFile(file, 0o600)
  await withRecords(session, (records) => save(records.backup(options)))
  const omitted = besideBackup(session.dir)
  await out.result({ file, key, omitted }, () => [
    `Wrote ${file}, ${key ? 'with' : 'without'} the node's key.`
  ])
  if (omitted.length > 0) {
    const when = omitted.includes('a2a') ? ', a2a while the daemon is stopped' : ''
    out.warn(
      `The backup lacks what the daemon serves. Copy these from ${session.dir} too${when}: ${omitted.join(' ')}`
    )
  }
  out.note(
    'Its stored files are not encrypted.',
    `To restore: pervasive restore ${shellWord(file)} --dir NEW${key ? ' --passphrase-file FILE' : ", with the node's identity.key in NEW"}`
  )
}

async function restore(session: Session, options: { passphraseFile?: string }, file: string): Promise<void> {
  const { out } = session
  const { restoreBackup } = await import('../../node/backup.js')
  const passphrase = await readPassphrase(options.passphraseFile)
  const report = await whileStopped(session, (dir) => restoreBackup(dir, readPieces(file), { passphrase }))
  await out.result(report, () => [
    `Restored ${report.did} as of ${report.time}: ${count(report.log, 'entry', 'entries')}, ${count(report.files, 'file')}.`
  ])
  for (const task of report.abandoned) out.warn(`Task ${task} was running, and will get no receipt.`)
  out.note(
    'A backup has no settings, programs, bridges, workflows, bundles, tokens or A2A tasks. Put your copies of those in now.',
    `Never run it beside the original. Next: ${session.suggest('start')}`
  )
}

/** From a file, since other users of the machine can read a command's arguments. */
async function readPassphrase(path: string | undefined): Promise<string | undefined> {
  return path === undefined ? undefined : (await readText(path)).trim()
}
