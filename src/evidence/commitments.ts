import type { CID } from 'multiformats/cid'
import type { Block } from '../objects/block.js'
import { invalidEvidence } from '../objects/errors.js'
import { partsOf, readPayload, sizeOf } from '../objects/payload.js'
import type { Dossier } from './dossier.js'

export type FindBlock = (cid: CID) => Block | undefined

/** The Payloads that a task and its Receipt commit to, as far as `find` has them. */
export function committedPayloads(
  { task, ending, dialogue = [] }: Dossier,
  find: FindBlock
): { blocks: Block[]; whole: boolean } {
  const blocks: Block[] = []
  let whole = true

  /** `size` is what the Receipt says that the data adds up to. */
  function take(last: CID | undefined, { length = 1, size }: { length?: number; size?: number } = {}): void {
    let found = 0
    for (let cid = last, left = length; cid !== undefined; left--) {
      const block = find(cid)
      if (block === undefined) {
        whole = false
        return
      }
      const payload = readPayload(block)
      // A file is named by its CID, and is handed over apart from the evidence.
      if (partsOf(payload).some(({ file }) => file !== undefined)) whole = false
      if ((left === 1) !== (payload.previous === undefined))
        throw invalidEvidence(`Payload ${last} does not end a chain of ${length}`)
      blocks.push(block)
      found += sizeOf(payload)
      cid = payload.previous
    }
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
