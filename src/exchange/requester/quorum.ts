import { isDeepStrictEqual } from 'node:util'
import { StoredFile } from '../../objects/content.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import type { Receipt } from '../../objects/receipt.js'
import { Deadline, throwIfAborted } from '../../objects/waiting.js'
import type { CallResult, QuorumOptions, QuorumResult } from '../options.js'

/**
 * Runs `providers` calls at once and takes the first output that `agree` of them give. Those still
 * running are then cancelled, and it returns when each has ended, so that no receipt is left out.
 */
export async function reachQuorum<Output>(
  { providers, agree, equal = sameOutput, signal }: QuorumOptions & { agree: number },
  call: (signal: AbortSignal) => Promise<CallResult<Output>>
): Promise<QuorumResult<Output>> {
  const running = new Deadline(Infinity, 'The quorum', signal)
  const camps: CallResult<Output>[][] = []
  const receipts: Receipt[] = []
  const failures: string[] = []
  let winners: CallResult<Output>[] | undefined

  function count(result: CallResult<Output>): void {
    receipts.push(result.receipt)
    const camp = camps.find(([first]) => equal(first?.output, result.output)) ?? []
    if (camp.push(result) === 1) camps.push(camp)
    if (camp.length < agree) return
    winners ??= camp
    running.end()
  }

  function note(error: unknown): void {
    if (error instanceof PervasiveError && error.receipt !== undefined) receipts.push(error.receipt)
    failures.push(messageOf(error))
  }

  try {
    await Promise.all(Array.from({ length: providers }, () => call(running.signal).then(count, note)))
  } finally {
    running.end()
  }
  const [result] = winners ?? []
  if (result !== undefined)
    return { ...result, agreed: winners?.map(({ receipt }) => receipt.provider) ?? [], receipts }
  throwIfAborted(signal)
  const most = Math.max(0, ...camps.map(({ length }) => length))
  const failed = failures.length === 0 ? '' : ` ${failures.length} failed, the first with: ${failures[0]}`
  const message = `${agree} of ${providers} providers had to agree, and at most ${most} did.${failed}`
  throw new PervasiveError('NO_QUORUM', message, { receipt: receipts[0] })
}

function sameOutput(one: unknown, other: unknown): boolean {
  return one instanceof StoredFile && other instanceof StoredFile
    ? one.cid === other.cid
    : isDeepStrictEqual(one, other)
}
