import type { CID } from 'multiformats/cid'
import type { Envelope } from '../objects/envelope.js'
import type { Decision, Payload } from '../objects/generated/types.js'
import { JsonRoom } from '../objects/json-room.js'
import { readPayload, sizeOf } from '../objects/payload.js'
import { type BoundRule, Denied, rulesOf } from '../policy/judge.js'
import type { Tally } from '../policy/tally.js'
import { inTurn } from '../policy/turns.js'
import type { FindBlock } from './commitments.js'
import type { Dossier } from './dossier.js'
import { anyReads, inlineValue, joinChunks, type Moment, Review } from './review.js'

export function momentOf({ body }: Envelope<'TaskDone'>): Moment {
  return {
    now: body.ended,
    duration: body.ended - body.started,
    outputSize: body.metrics.outputSize,
    chunks: body.chunks ?? 0
  }
}

/** The media type of a stream with no chunks. */
export function emptyStreamType({ advert }: Pick<Dossier, 'advert'>): string {
  return advert.body.capability.io.output[0]?.type ?? 'text/plain'
}

export function typeOf({ content }: Pick<Payload, 'content'>): string {
  return Array.isArray(content) ? 'multipart/mixed' : content.type
}

/** Decides again every rule of a Receipt whose data is at hand. A task that did not complete has only its `pre` rules. */
export async function recheck(
  dossier: Dossier,
  receipt: Envelope<'TaskDone'>,
  find: FindBlock,
  tally: Tally
): Promise<Decision[]> {
  const { task, policies = [], decidedOn: credentials = [] } = dossier
  for (const policy of policies) await payForCompiling(policy, tally)
  const rules = await rulesOf(policies)
  const [input] = (anyReads(rules, 'input') ? valuesOf(chain(task.body.input, find)) : []) ?? []
  const payloads = anyReads(rules, 'output', 'chunk') ? chain(receipt.body.output, find) : undefined
  const values = valuesOf(payloads)
  const hasOutput = values?.includes(undefined) === false
  const completed = receipt.body.status === 'completed'
  const decidable = ({ stage, reads }: BoundRule): boolean =>
    (completed || stage === 'pre') &&
    (input !== undefined || !reads.has('input')) &&
    (hasOutput || !(reads.has('output') || reads.has('chunk')))

  const opening = {
    ...dossier,
    time: task.time,
    depth: task.body.depth ?? 0,
    inputSize: receipt.body.metrics.inputSize,
    credentials
  }
  const review = new Review(rules.filter(decidable), opening, input, tally)
  const last = payloads?.at(-1)
  const output =
    receipt.body.chunks === undefined
      ? values?.[0]
      : joinChunks(last ? typeOf(last) : emptyStreamType(dossier), values ?? [])
  const steps = [
    () => review.pre(),
    ...(payloads ?? []).map((payload, at) => () => review.chunk(values?.[at], sizeOf(payload))),
    () => review.post(output, momentOf(receipt))
  ]
  for (const step of steps) {
    try {
      await inTurn(step)
    } catch (error) {
      if (!(error instanceof Denied)) throw error
    }
  }
  return review.decisions
}

/** An envelope is opened for one file, and so is paid for in one tally. */
const paidFor = new WeakSet<Envelope<'Policy'>>()

async function payForCompiling(policy: Envelope<'Policy'>, tally: Tally): Promise<void> {
  if (paidFor.has(policy)) return
  paidFor.add(policy)
  for (const { compileSteps } of await rulesOf([policy])) tally.add(compileSteps)
}

function valuesOf(payloads: Payload[] | undefined): unknown[] | undefined {
  const room = new JsonRoom()
  return payloads?.map((payload) => inlineValue(payload, room))
}

/** A Payload and those before it, first to last. Undefined if any is missing. */
function chain(last: CID | undefined, find: FindBlock): Payload[] | undefined {
  const payloads: Payload[] = []
  for (let cid = last; cid !== undefined; cid = payloads.at(-1)?.previous) {
    const block = find(cid)
    if (block === undefined) return undefined
    payloads.push(readPayload(block))
  }
  return payloads.reverse()
}
