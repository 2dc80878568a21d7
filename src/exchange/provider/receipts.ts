import type { CID } from 'multiformats/cid'
import type { Terms } from '../../evidence/agreement.js'
import type { Credential } from '../../evidence/claims.js'
import type { Envelope } from '../../objects/envelope.js'
import type { ErrorCode } from '../../objects/errors.js'
import type { Decision } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import type { Notary } from '../../objects/notary.js'
import type { PayloadBlock } from '../../objects/payload.js'
import { filesIn } from '../file-transfer.js'
import { sealText, type StreamTally } from '../output.js'
import { linksTo } from '../policy/evidence.js'

/** All that a provider has to say about a task that it ends. */
export interface Account {
  started: number
  inputSize: number
  outputSize: number
  /** The result, for a task that completed and did not stream. */
  output?: PayloadBlock
  stream?: StreamTally
  failure?: { code: ErrorCode; message: string }
  code?: string
  children: CID[]
  replies: CID[]
  /** Default: now. */
  ended?: number
  decisions?: Decision[]
  credentials?: Credential[]
}

/** A Receipt, and the Payloads that travel beside it. */
export interface Closing {
  receipt: Envelope<'TaskDone'>
  payloads: PayloadBlock[]
  credentials: Credential[]
}

export function sealReceipt(
  notary: Notary,
  task: Envelope<'TaskStart'>,
  { offer }: Terms,
  account: Account
): Closing {
  const { started, inputSize, outputSize, output, stream, failure, code, children, replies } = account
  const { ended = Math.max(started, notary.now()), decisions = [], credentials = [] } = account
  const detail = failure && sealText(withoutStack(failure.message))
  const receipt = notary.seal('TaskDone', {
    audience: task.sender,
    trace: task.trace,
    links: {
      task: task.cid,
      offer: offer.cid,
      children: children.length > 0 ? children : undefined,
      replies: replies.length > 0 ? replies : undefined
    },
    body: {
      status: failure === undefined ? 'completed' : failure.code === 'CANCELLED' ? 'cancelled' : 'failed',
      capability: offer.body.capability,
      price: offer.body.price,
      input: task.body.input,
      output: output?.cid ?? stream?.last,
      chunks: stream?.count,
      error: failure && { code: failure.code, detail: detail?.cid },
      code,
      started,
      ended,
      metrics: { inputSize, outputSize },
      policies: offer.body.policies,
      decisions: decisions.length > 0 ? decisions : undefined,
      attestations: linksTo(credentials)
    }
  })
  return { receipt, credentials, payloads: [output, detail].filter((payload) => payload !== undefined) }
}

/** Whether the requester has more to ask for after the answer that ends its wait. */
export function needsCollecting({ receipt: { links, body }, payloads }: Closing): boolean {
  const large = body.metrics.outputSize > LIMITS.bulkBytes / 2 || filesIn(payloads).length > 0
  return large || links.children !== undefined || body.chunks !== undefined
}

export function sealRefusal(
  notary: Notary,
  task: Envelope<'TaskStart'>,
  code: ErrorCode,
  retryAfter?: number
): Envelope<'Refusal'> {
  return notary.seal('Refusal', {
    audience: task.sender,
    trace: task.trace,
    links: { task: task.cid },
    body: { code, retryAfter }
  })
}

/** Some errors carry a trace in their message, such as that of a child process: Node's, Java's or Python's. */
function withoutStack(message: string): string {
  return message
    .slice(0, LIMITS.errorScan)
    .split('\n')
    .filter((line) => !/^[ \t]+(at |File ")|^Traceback /.test(line))
    .join('\n')
    .trim()
}
