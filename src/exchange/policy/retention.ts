import type { Terms } from '../../evidence/agreement.js'
import { retentionOf } from '../../evidence/policy-record.js'
import type { Envelope } from '../../objects/envelope.js'
import { LIMITS } from '../../objects/limits.js'
import { expiryOf } from '../../store/expiry.js'
import type { Change } from '../../store/writer.js'

/** Written with a task's ending, on either side, so that no crash can keep its payloads longer than a policy allows. */
export function retain(
  terms: Terms,
  task: Envelope<'TaskStart'>,
  now: number
): NonNullable<Change['records']> {
  const period = retentionOf(terms)
  return period === undefined ? [] : [expiryOf(task.cid, now + Math.max(period, LIMITS.shortestRetention))]
}
