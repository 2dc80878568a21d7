import type { Terms } from '../../evidence/agreement.js'
import type { Ending } from '../../evidence/dossier.js'
import { retentionOf } from '../../evidence/policy-record.js'
import type { Envelope } from '../../objects/envelope.js'
import { LIMITS } from '../../objects/limits.js'
import { expiryOf } from '../../store/expiry.js'
import type { Change } from '../../store/writer.js'

/** Written with a task's ending, on either side, so that no crash can keep its payloads longer than a policy allows. */
export function retain(
  terms: Pick<Terms, 'policies'>,
  task: Envelope<'TaskStart'>,
  now: number,
  ending?: Ending
): NonNullable<Change['records']> {
  const period = retentionOf(terms)
  const piecemeal =
    ending?.type === 'TaskDone' &&
    (ending.body.chunks !== undefined || ending.body.metrics.outputSize > LIMITS.bulkBytes)
  const least = piecemeal ? LIMITS.shortestStreamRetention : LIMITS.shortestRetention
  return period === undefined ? [] : [expiryOf(task.cid, now + Math.max(period, least))]
}
