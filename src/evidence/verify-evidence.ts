import { equals } from 'multiformats/bytes'
import { checkOptions, dids, invalidArgument, wholeNumber } from '../objects/arguments.js'
import { type Block, decodeCanonical } from '../objects/block.js'
import { DAG_CBOR } from '../objects/data-model.js'
import { type Envelope, isEnvelope, MESSAGE_TYPES, openEnvelope } from '../objects/envelope.js'
import { hasCode, invalidEvidence, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { type RuleDecision, showDecision } from '../objects/receipt.js'
import { shaped } from '../objects/shape.js'
import { portableVerify } from '../objects/signature.js'
import { Tally } from '../policy/tally.js'
import { readCar } from './car.js'
import { toBase64 } from './checkpoint.js'
import { type Chain, committedPayloads, type FindBlock } from './commitments.js'
import { openWitnessed } from './cosignature.js'
import { compileDossiers, type Dossier } from './dossier.js'
import { checkInclusion } from './inclusion.js'
import { rootOf } from './merkle.js'
import { recheck } from './recheck.js'
import {
  denialsOf,
  type EvidenceReport,
  reportAttestation,
  reportPolicy,
  reportTask,
  type TaskReport
} from './report.js'

const VERDICT =
  'Every signature, hash and link holds. This proves who agreed to what, and who claims which output for ' +
  'which input under which rules. It does not prove that a provider ran the code that it names or deleted its copy, nor who ' +
  "holds a key. Times are each signer's own word, and the exporter chose what the file holds."

export interface VerifyOptions {
  /** The DIDs that the auditor expects. Every requester and provider in the file must be one of them. */
  parties?: string[]
  /** Every policy and attestation in the file must have been issued by one of these. */
  issuers?: string[]
  /** The steps that deciding the rules again may take in all. By default 2^30, and 2,048 for each byte of the file. */
  maxSteps?: number
}

/**
 * Checks an exported trace or log, with no node, network or clock. Throws a `PervasiveError` unless all
 * of it holds. Anyone can make keys, so name the DIDs that you expect, or compare those in the report.
 */
export async function verifyEvidence(
  evidence: Uint8Array,
  options: VerifyOptions = {}
): Promise<EvidenceReport> {
  if (!(evidence instanceof Uint8Array))
    throw invalidArgument('verifyEvidence takes the bytes of a CAR file, as a Uint8Array')
  checkOptions('verifyEvidence', options, ['parties', 'issuers', 'maxSteps'])
  const [parties, issuers] = [
    options.parties && dids('parties', options.parties),
    options.issuers && dids('issuers', options.issuers)
  ]
  const { maxSteps = LIMITS.evidenceSteps + LIMITS.evidenceStepsPerByte * evidence.length } = options
  const tally = new Tally(wholeNumber('maxSteps', maxSteps, 1, Number.MAX_SAFE_INTEGER))
  const report = await verifyFile(evidence, tally).catch((error: unknown) => {
    throw hasCode(error, 'OFFER_INVALID', 'POLICY_DENIED') ? invalidEvidence(error.message) : error
  })
  expectOnly(
    'party',
    parties,
    [...report.tasks, ...report.denials].flatMap(({ requester, provider }) => [requester, provider])
  )
  expectOnly(
    'issuer',
    issuers,
    [...report.policies, ...report.attestations].map(({ issuer }) => issuer)
  )
  return report
}

function expectOnly(role: string, expected: string[] | undefined, found: string[]): void {
  const stranger = expected && found.find((did) => !expected.includes(did))
  if (stranger !== undefined)
    throw new PervasiveError(
      'WRONG_PARTY',
      `The file is sound, but its ${role} ${stranger} is not one that was expected`
    )
}

async function verifyFile(file: Uint8Array, tally: Tally): Promise<EvidenceReport> {
  const { root, blocks } = readCar(file)
  if ([root, ...blocks].some(({ cid }) => cid.code !== DAG_CBOR))
    throw invalidEvidence('A block is not DAG-CBOR')
  const contents = openEnvelope(root.bytes, ['Evidence'], portableVerify)
  checkContents(contents, blocks)

  const { scope } = contents.body
  const envelopes: Envelope[] = blocks
    .filter(isEnvelope)
    .map(({ bytes }) => openEnvelope(bytes, MESSAGE_TYPES, portableVerify))
  const scoped =
    scope === 'trace'
      ? { trace: checkTrace(contents, envelopes) }
      : scope === 'log' && { log: checkLog(contents) }
  const dossiers = compileDossiers(envelopes, scope === 'log' ? 'optional' : 'required')
  const tasks = await reportTasks(
    dossiers,
    blocks.filter((block) => !isEnvelope(block)),
    file.length,
    tally
  )

  const lies = falseReceipts(tasks, scope)

  return {
    exporter: contents.sender,
    overlay: contents.overlay,
    ...scoped,
    envelopes: envelopes.length,
    tasks,
    receipts: tasks.flatMap(({ receipt }) => receipt ?? []),
    denials: denialsOf(envelopes),
    policies: envelopes.filter((envelope) => envelope.type === 'Policy').map(reportPolicy),
    attestations: envelopes.filter((envelope) => envelope.type === 'Attest').map(reportAttestation),
    falseReceipts: lies,
    verdict:
      lies.length === 0
        ? VERDICT
        : `${VERDICT} But ${lies.length} of its receipts say that a rule held when it did not.`
  }
}

function checkContents({ body }: Envelope<'Evidence'>, blocks: Block[]): void {
  if (body.blocks !== blocks.length || !equals(body.digest, rootOf(blocks.map(({ cid }) => cid.bytes)))) {
    throw invalidEvidence('Blocks have been added, dropped or moved since the file was exported')
  }
  if (new Set(blocks.map(({ cid }) => cid.toString())).size < blocks.length)
    throw invalidEvidence('A block stands twice')
}

function checkTrace({ trace, overlay }: Envelope<'Evidence'>, envelopes: Envelope[]): string {
  for (const envelope of envelopes) {
    const { type, cid } = envelope
    if (type !== 'Policy' && envelope.overlay !== overlay)
      throw invalidEvidence(`${type} ${cid} is from another overlay`)
    if ((envelope.trace ?? trace) !== trace) throw invalidEvidence(`${type} ${cid} is on another trace`)
  }
  if (trace !== undefined && envelopes.some(({ type }) => type === 'TaskStart' || type === 'Denial'))
    return trace
  throw invalidEvidence('The file holds no task')
}

function checkLog({ sender, body }: Envelope<'Evidence'>): EvidenceReport['log'] {
  const { did, origin, size, root, witnesses } = openWitnessed(body.checkpoint ?? '', portableVerify)
  if (did !== sender || size !== body.blocks || !equals(root, body.digest)) {
    throw invalidEvidence("The entries do not add up to the exporter's checkpoint")
  }
  return { origin, size, root: toBase64(root), witnesses }
}

/** Every block that is not an envelope must be a Payload that a task commits to, or a proof of a Receipt. */
async function reportTasks(
  dossiers: Dossier[],
  attachments: Block[],
  fileSize: number,
  tally: Tally
): Promise<TaskReport[]> {
  const byCid = new Map(attachments.map((block) => [block.cid.toString(), block]))
  const find: FindBlock = (cid) => byCid.get(cid.toString())
  const findForRules = rationed(find, fileSize)
  const measured = new Map<string, Chain>()
  const unclaimed = new Set(attachments)
  const ended = new Map<string, { ending: Envelope; report: TaskReport }>()
  const reports: TaskReport[] = []
  for (const dossier of dossiers) {
    const { blocks, whole } = committedPayloads(dossier, find, measured)
    for (const block of blocks) unclaimed.delete(block)
    const report = reportTask(dossier, whole)
    reports.push(report)
    const { ending } = dossier
    if (ending?.type !== 'TaskDone') continue
    ended.set(ending.cid.toString(), { ending, report })
    if (ending.body.decisions !== undefined)
      report.rechecked = (await recheck(dossier, ending, findForRules, tally)).map(showDecision)
  }
  for (const { cid, bytes } of unclaimed) {
    const what = `Block ${cid}, to which no task commits,`
    const proof = shaped(
      'InclusionProof',
      decodeCanonical(bytes, what, LIMITS.envelopeBytes),
      'INVALID_EVIDENCE',
      what
    )
    const subject = ended.get(proof.entry.toString())
    if (subject === undefined) throw invalidEvidence(`Proof ${cid} is for a receipt that is not in the file`)
    const { size, origin, witnesses } = checkInclusion(proof, subject.ending, portableVerify)
    subject.report.inclusion = { index: proof.index, size, origin, witnesses }
  }
  return reports
}

/** Each task's rules read its data anew, so tasks that share their data could make a file cost its size squared. */
function rationed(find: FindBlock, fileSize: number): FindBlock {
  let left = LIMITS.evidenceRereads * fileSize
  return (cid) => {
    const block = find(cid)
    if ((left -= block?.bytes.length ?? 0) >= 0) return block
    throw new PervasiveError(
      'TOO_LARGE',
      `So many tasks share their data that their rules would read the file more than ${LIMITS.evidenceRereads} times over. Export it without payloads.`
    )
  }
}

/** The rules of which a receipt says that they held, and that do not. */
function untrue({ receipt, rechecked = [] }: TaskReport): RuleDecision[] {
  const passed = receipt?.decisions.filter(({ result }) => result === 'pass') ?? []
  return rechecked.filter(
    ({ policy, rule, result }) =>
      result === 'deny' && passed.some((each) => each.rule === rule && each.policy === policy)
  )
}

/**
 * A false receipt fails its trace, unless the requester has put it on record. It does not fail a log or an
 * extract, or one lying peer could make all of a node's other evidence worthless.
 */
function falseReceipts(tasks: TaskReport[], scope: string): string[] {
  return tasks.flatMap((task) => {
    const [first] = untrue(task)
    if (first === undefined || task.receipt === undefined) return []
    if (scope !== 'trace' || task.denied !== undefined) return [task.receipt.cid]
    throw invalidEvidence(
      `The receipt ${task.receipt.cid} of ${task.provider} says that rule ${first.rule} held, and it does not: ${first.reason}`
    )
  })
}
