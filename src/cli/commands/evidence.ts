import { type Command, Option } from 'commander'
import { invalidArgument } from '../../objects/arguments.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { DAEMON_LIMITS } from '../../objects/limits.js'
import { readBytes } from '../../reader/bytes.js'
import { Client } from '../client.js'
import { action, addCommand, type Session } from '../command.js'
import { describeSubject, describeTask } from '../descriptions.js'
import { type Records, withRecords } from '../history.js'
import { describeAttestation, describeDenial, describePolicy } from '../rulings.js'
import { prepareFile } from '../save.js'
import { count, shellWord } from '../terminal.js'
import { dids, reference, wholeNumber } from '../values.js'

interface ExportOptions {
  out?: string
  format?: 'car' | 'otlp'
  payloads: boolean
  prove?: boolean
}

export function define(program: Command): void {
  addCommand(program, 'export', 'write a trace as a CAR file that anyone can verify, or for a tracing tool', [
    'export 4bf92f3577b34da6a3ce929d0e0e4736 -o trace.car',
    'export 4bf92f3577b34da6a3ce929d0e0e4736 -o trace.car --no-payloads --prove',
    'export 4bf92f3577b34da6a3ce929d0e0e4736 --format otlp -o trace.json'
  ])
    .argument('<trace>', 'a trace id, or the CID of a receipt or task', reference)
    .option('-o, --out <file>', 'the file to write (default for otlp: stdout)')
    .addOption(
      new Option('--format <format>', 'otlp is OpenTelemetry JSON, with no payloads (default: car)').choices([
        'car',
        'otlp'
      ])
    )
    .option('--no-payloads', 'leave out the inputs and outputs')
    .option('--prove', 'first ask each provider to prove that its receipt is in its log; needs the daemon')
    .action(action(exportTrace))

  addCommand(program, 'verify', 'check an exported trace or log, with no node and no network', [
    'verify trace.car',
    'verify trace.car --party did:key:z6MkA… --party did:key:z6MkB… --issuer did:key:z6MkC…'
  ])
    .argument('<file>', 'a CAR file from "export" or "log export"')
    .option('--party <did>', 'every requester and provider must be one of these; repeatable', dids)
    .option('--issuer <did>', 'every policy and attestation must be from one of these; repeatable', dids)
    .option(
      '--max-steps <n>',
      "the steps that deciding the rules again may take (default: by the file's size)",
      wholeNumber
    )
    .action(action(verify))
}

async function exportTrace(
  session: Session,
  { out: file, format, payloads, prove }: ExportOptions,
  id: string
): Promise<void> {
  const { out } = session
  if (format === 'otlp') {
    if (prove) throw invalidArgument('Only a CAR file holds proofs. Leave out --prove or --format.')
    return exportOtlp(session, file, id)
  }
  if (file === undefined) throw invalidArgument('A CAR file is binary. Add --out FILE, or --format otlp.')
  const save = await prepareFile(file)
  if (prove) await new Client(session).check()
  const bytes = await withRecords(session, async (records) => {
    if (prove) await proveReceipts(new Client(session), records, id)
    return records.exportTrace(id, { payloads })
  })
  await save(bytes)
  await out.result({ file, size: bytes.length, payloads }, () => [
    `Wrote ${count(bytes.length, 'byte')} to ${file}.`
  ])
  if (payloads) out.warn(`${file} holds the inputs and outputs. To leave them out, add --no-payloads.`)
  out.note(`Next: pervasive verify ${shellWord(file)}`)
}

async function exportOtlp(session: Session, file: string | undefined, id: string): Promise<void> {
  const { out } = session
  const save = file === undefined ? undefined : await prepareFile(file)
  const text = JSON.stringify(await withRecords(session, (records) => records.otlp(id)))
  const bytes = Buffer.from(`${text}\n`)
  if (save === undefined) return out.write(bytes)
  await save(bytes)
  await out.result({ file, size: bytes.length, payloads: false }, () => [
    `Wrote ${count(bytes.length, 'byte')} to ${file}.`
  ])
}

async function proveReceipts(client: Client, records: Records, id: string): Promise<void> {
  for (const { receipt } of (await records.trace(id)).tasks) {
    if (receipt === undefined) continue
    await client.json({ path: `/v1/receipts/${receipt.cid}/prove`, body: {} }).catch((cause: unknown) => {
      const message = `${receipt.provider} gave no proof. Without --prove, the export needs none.\n${messageOf(cause)}`
      throw cause instanceof PervasiveError ? new PervasiveError(cause.code, message, { cause }) : cause
    })
  }
}

async function verify(
  { out }: Session,
  { party: parties, issuer: issuers, maxSteps }: { party?: string[]; issuer?: string[]; maxSteps?: number },
  file: string
): Promise<void> {
  const [{ verifyEvidence }, bytes] = await Promise.all([
    import('../../evidence/index.js'),
    readBytes(file, DAEMON_LIMITS.evidenceBytes)
  ])
  const report = await verifyEvidence(bytes, { parties, issuers, maxSteps }).catch((cause: unknown) => {
    if (!(cause instanceof PervasiveError)) throw cause
    throw new PervasiveError(cause.code, `${file} does not verify. ${cause.message}`, { cause })
  })
  await out.result(report, () => [
    `Verified ${describeSubject(report)}.`,
    `Exported by ${report.exporter}, in the overlay ${report.overlay}.`,
    ...(report.log?.witnesses ?? []).map(({ witness, time }) => `Witnessed by ${witness} at ${time}.`),
    ...[
      ...report.tasks.map(describeTask),
      ...report.denials.map(describeDenial),
      ...report.policies.map((policy) => describePolicy(policy)),
      ...report.attestations.map((attestation) => describeAttestation(attestation))
    ].flatMap((lines) => ['', ...lines]),
    '',
    report.verdict
  ])
  if (parties === undefined)
    out.note('Anyone can make keys. To insist on those that you expect, add --party and --issuer.')
}
