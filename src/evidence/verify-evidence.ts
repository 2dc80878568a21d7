import { equals } from 'multiformats/bytes'
import { type Block, decodeCanonical } from '../objects/block.js'
import { DAG_CBOR } from '../objects/data-model.js'
import { type Envelope, isEnvelope, MESSAGE_TYPES, openEnvelope } from '../objects/envelope.js'
import { hasCode, invalidEvidence, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { shaped } from '../objects/shape.js'
import { portableVerify } from '../objects/signature.js'
import { readCar } from './car.js'
import { openCheckpoint, toBase64 } from './checkpoint.js'
import { committedPayloads } from './commitments.js'
import { compileDossiers, type Dossier } from './dossier.js'
import { checkInclusion } from './inclusion.js'
import { rootOf } from './merkle.js'
import { type EvidenceReport, reportTask, type TaskReport } from './report.js'

const VERDICT =
  'Every signature, hash and link holds. This proves who agreed to what, and who claims which output for ' +
  'which input. It does not prove that a provider ran the code that it names or deleted its copy, nor who ' +
  "holds a key. Times are each signer's own word, and the exporter chose what the file holds."

/**
 * Checks an exported trace or log, with no node, network or clock. Throws a `PervasiveError` unless all
 * of it holds. Anyone can make keys, so compare the DIDs in the report with the ones that you expect.
 */
export async function verifyEvidence(evidence: Uint8Array): Promise<EvidenceReport> {
  if (!(evidence instanceof Uint8Array)) {
    throw new PervasiveError(
      'INVALID_ARGUMENT',
      'verifyEvidence takes the bytes of a CAR file, as a Uint8Array'
    )
  }
  try {
    return verifyFile(evidence)
  } catch (error) {
    if (hasCode(error, 'OFFER_INVALID')) throw invalidEvidence(error.message)
    throw error
  }
}

function verifyFile(file: Uint8Array): EvidenceReport {
  const { root, blocks } = readCar(file)
  if ([root, ...blocks].some(({ cid }) => cid.code !== DAG_CBOR))
    throw invalidEvidence('A block is not DAG-CBOR')
  const contents = openEnvelope(root.bytes, ['Evidence'], portableVerify)
  checkContents(contents, blocks)

  const envelopes = blocks
    .filter(isEnvelope)
    .map(({ bytes }) => openEnvelope(bytes, MESSAGE_TYPES, portableVerify))
  const stranger = envelopes.find(({ overlay }) => overlay !== contents.overlay)
  const isTrace = contents.body.scope === 'trace'
  if (isTrace && stranger !== undefined)
    throw invalidEvidence(`${stranger.type} ${stranger.cid} is from another overlay`)
  const dossiers = compileDossiers(envelopes, isTrace ? 'required' : 'optional')
  const tasks = reportTasks(
    dossiers,
    blocks.filter((block) => !isEnvelope(block))
  )

  return {
    exporter: contents.sender,
    overlay: contents.overlay,
    ...(isTrace ? { trace: checkTrace(contents, envelopes) } : { log: checkLog(contents) }),
    envelopes: envelopes.length,
    tasks,
    receipts: tasks.flatMap(({ receipt }) => receipt ?? []),
    verdict: VERDICT
  }
}

function checkContents({ body }: Envelope<'Evidence'>, blocks: Block[]): void {
  if (body.blocks !== blocks.length || !equals(body.digest, rootOf(blocks.map(({ cid }) => cid.bytes)))) {
    throw invalidEvidence('Blocks have been added, dropped or moved since the file was exported')
  }
  if (new Set(blocks.map(({ cid }) => cid.toString())).size < blocks.length)
    throw invalidEvidence('A block stands twice')
}

function checkTrace({ trace }: Envelope<'Evidence'>, envelopes: Envelope[]): string {
  const other = envelopes.find((envelope) => envelope.trace !== undefined && envelope.trace !== trace)
  if (other !== undefined) throw invalidEvidence(`${other.type} ${other.cid} is on another trace`)
  if (trace === undefined || !envelopes.some(({ type }) => type === 'TaskStart'))
    throw invalidEvidence('The file holds no task')
  return trace
}

function checkLog({ sender, body }: Envelope<'Evidence'>): EvidenceReport['log'] {
  const { did, origin, size, root } = openCheckpoint(body.checkpoint ?? '', portableVerify)
  if (did !== sender || size !== body.blocks || !equals(root, body.digest)) {
    throw invalidEvidence("The entries do not add up to the exporter's checkpoint")
  }
  return { origin, size, root: toBase64(root) }
}

/** Every block that is not an envelope must be a Payload that a task commits to, or a proof of a Receipt. */
function reportTasks(dossiers: Dossier[], attachments: Block[]): TaskReport[] {
  const byCid = new Map(attachments.map((block) => [block.cid.toString(), block]))
  const unclaimed = new Set(attachments)
  const ended = new Map<string, { ending: Envelope; report: TaskReport }>()
  const reports = dossiers.map((dossier) => {
    const { blocks, whole } = committedPayloads(dossier, (cid) => byCid.get(cid.toString()))
    for (const block of blocks) unclaimed.delete(block)
    const report = reportTask(dossier, whole)
    const { ending } = dossier
    if (ending?.type === 'TaskDone') ended.set(ending.cid.toString(), { ending, report })
    return report
  })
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
    const { size, origin } = checkInclusion(proof, subject.ending, portableVerify)
    subject.report.inclusion = { index: proof.index, size, origin }
  }
  return reports
}
