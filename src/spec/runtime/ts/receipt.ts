import { PervasiveError, type Receipt } from 'pervasive-link'
import { openCommitment, type OpenedPart, verifyEvidence } from 'pervasive-link/verify'
import type { Contract } from './contract.js'
import { checkTerms, type Limits } from './negotiation.js'
import type { Ports } from './ports.js'
import { kindOf, type Part } from './values.js'

/** What the caller holds of a task. A stream has `chunks` in place of `output`. */
export type Claim<Input, Output> = Limits & {
  /** The receipt's CID. */
  receipt: string
  /** The DID that must have signed it. Anyone can make a key, and a receipt that verifies. */
  provider: string
  input: Input
} & ({ output: Output } | { chunks: Output[] })

/**
 * Checks an exported trace with no node and no network, and that it holds this receipt: for a completed
 * task, under the spec's contract, price and policies, with this input and output. Gives what was signed.
 */
export async function checkReceipt<Input, Output>(
  contract: Contract<Input, Output>,
  evidence: Uint8Array,
  claim: Claim<NoInfer<Input>, NoInfer<Output>>
): Promise<Receipt> {
  const refusal = (reason: string): PervasiveError =>
    new PervasiveError('INVALID_EVIDENCE', `The receipt ${claim.receipt} is refused: ${reason}`)
  const { tasks, falseReceipts } = await verifyEvidence(evidence)
  const { receipt, denied } = tasks.find((task) => task.receipt?.cid === claim.receipt) ?? {}
  if (receipt === undefined) throw refusal('it is not in the evidence')
  if (receipt.provider !== claim.provider) throw refusal(`it was signed by ${receipt.provider}`)
  if (receipt.status !== 'completed') throw refusal(`its task ended as ${receipt.status}`)
  if (denied !== undefined || falseReceipts.includes(receipt.cid)) throw refusal('its output broke a policy')
  const faults = checkTerms(contract, receipt, claim)
  if (faults.length > 0) throw refusal(faults.join('; '))

  const open = (commitment: string | undefined): Part[] =>
    commitment === undefined ? [] : openCommitment(evidence, commitment).map(partOf)
  if (!(await allSame(contract.input, [claim.input], open(receipt.input))))
    throw refusal('it is for another input')
  const output = open(receipt.output)
  const held = 'chunks' in claim ? claim.chunks : [claim.output]
  const asOne = receipt.chunks !== undefined && !('chunks' in claim)
  const parts = asOne ? joined(output, contract.output.forms[0]?.type ?? '') : output
  if (!(await allSame(contract.output, held, parts))) throw refusal('it is for another output')
  return receipt
}

async function allSame<Value>(ports: Ports<Value>, held: Value[], parts: Part[]): Promise<boolean> {
  if (held.length !== parts.length) return false
  const pairs = held.map((value, index) => parts[index] !== undefined && ports.same(value, parts[index]))
  return (await Promise.all(pairs)).every(Boolean)
}

function partOf(opened: OpenedPart | OpenedPart[]): Part {
  if (Array.isArray(opened)) return { type: 'multipart/mixed', value: opened.map(partOf) }
  return { type: opened.type, value: opened.data }
}

/** A provider may stream text or bytes that the caller takes as one value. */
function joined(chunks: Part[], emptyType: string): Part[] {
  const { type = emptyType } = chunks[0] ?? {}
  const pieces = chunks.flatMap(({ value }) => (value instanceof Uint8Array ? [value] : []))
  return ['text', 'bytes'].includes(kindOf(type)) ? [{ type, value: Buffer.concat(pieces) }] : []
}
