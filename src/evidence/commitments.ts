import type { CID } from 'multiformats/cid'
import type { Block } from '../objects/block.js'
import { invalidEvidence } from '../objects/errors.js'
import { partsOf, readPayload, sizeOf } from '../objects/payload.js'
import type { Dossier } from './dossier.js'

export type FindBlock = (cid: CID) => Block | undefined

/** What is present of a stream, from one Payload back. */
export interface Chain {
  length: number
  size: number
  /** Whether it reaches the first chunk. */
  complete: boolean
  hasFile: boolean
}

/**
 * The Payloads that a task and its Receipt commit to, as far as `find` has them. Those in `measured` are neither
 * read nor given again, so that tasks which share a long chain do not each pay for it.
 */
export function committedPayloads(
  { task, ending, dialogue = [] }: Dossier,
  find: FindBlock,
  measured = new Map<string, Chain>()
): { blocks: Block[]; whole: boolean } {
  const blocks: Block[] = []
  let whole = true

  function measure(last: CID): Chain {
    const fresh: { cid: CID; size: number; hasFile: boolean }[] = []
    let cid: CID | undefined = last
    while (cid !== undefined && !measured.has(cid.toString())) {
      const block = find(cid)
      if (block === undefined) break
      const payload = readPayload(block)
      blocks.push(block)
      fresh.push({
        cid,
        size: sizeOf(payload),
        hasFile: partsOf(payload).some(({ file }) => file !== undefined)
      })
      cid = payload.previous
    }
    const known = cid && measured.get(cid.toString())
    let chain = known ?? { length: 0, size: 0, complete: cid === undefined, hasFile: false }
    for (const each of fresh.reverse()) {
      const { length, size, complete, hasFile } = chain
      chain = { length: length + 1, size: size + each.size, complete, hasFile: hasFile || each.hasFile }
      measured.set(each.cid.toString(), chain)
    }
    return chain
  }

  /** `size` is what the Receipt says that the data adds up to. */
  function take(last: CID | undefined, { length = 1, size }: { length?: number; size?: number } = {}): void {
    const chain = last && measure(last)
    if (chain !== undefined) {
      if (chain.complete ? chain.length !== length : chain.length >= length)
        throw invalidEvidence(`Payload ${last} does not end a chain of ${length}`)
      // A file is named by its CID, and is handed over apart from the evidence.
      if (chain.hasFile || !chain.complete) whole = false
      if (!chain.complete) return
    }
    const found = chain?.size ?? 0
    if (found !== (size ?? found))
      throw invalidEvidence(`The receipt of task ${task.cid} says ${size} bytes where there are ${found}`)
  }

  const receipt = ending?.type === 'TaskDone' ? ending.body : undefined
  take(task.body.input, { size: receipt?.metrics.inputSize })
  for (const message of dialogue)
    take(message.type === 'TaskReply' ? message.body.input : message.body.question)
  take(receipt?.output, { length: receipt?.chunks, size: receipt?.metrics.outputSize })
  take(receipt?.error?.detail)
  return { blocks, whole }
}
