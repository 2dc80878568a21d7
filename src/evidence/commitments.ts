import type { CID } from 'multiformats/cid'
import type { Block } from '../objects/block.js'
import { PervasiveError } from '../objects/errors.js'
import { partsOf, readPayload } from '../objects/payload.js'
import type { Dossier } from './dossier.js'

export type FindBlock = (cid: CID) => Block | undefined

/** The Payloads that a task and its Receipt commit to, as far as `find` has them. */
export function committedPayloads(
  { task, ending, dialogue = [] }: Dossier,
  find: FindBlock
): { blocks: Block[]; whole: boolean } {
  const blocks: Block[] = []
  let whole = true

  function take(last: CID | undefined, length = 1): void {
    for (let cid = last, left = length; cid !== undefined; left--) {
      const block = find(cid)
      if (block === undefined) {
        whole = false
        return
      }
      const payload = readPayload(block)
      const { previous } = payload
      // A file is named by its CID, and is handed over apart from the evidence.
      if (partsOf(payload).some(({ file }) => file !== undefined)) whole = false
      if (left > 1 !== (previous !== undefined)) {
        throw new PervasiveError('INVALID_EVIDENCE', `Payload ${last} does not end a chain of ${length}`)
      }
      blocks.push(block)
      cid = previous
    }
  }

  take(task.body.input)
  for (const message of dialogue)
    take(message.type === 'TaskReply' ? message.body.input : message.body.question)
  if (ending?.type === 'TaskDone') {
    take(ending.body.output, ending.body.chunks)
    take(ending.body.error?.detail)
  }
  return { blocks, whole }
}
