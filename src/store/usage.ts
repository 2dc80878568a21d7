import { checkOptions } from '../objects/arguments.js'
import type { Envelope } from '../objects/envelope.js'
import { addAmounts } from '../objects/price.js'
import { scanLog } from './log-scan.js'
import type { Store } from './store.js'
import type { LogFilter, Usage } from './views.js'

/** A node that called itself has both spent and earned. */
export async function addUpUsage(store: Store, filter: LogFilter): Promise<Usage[]> {
  checkOptions('usage', filter, ['peer', 'since', 'until'])
  const rows = new Map<string, Usage>()
  const own = [store.owner.did, ...store.owner.former]
  const names = new Map<string, string>()

  function nameOf({ links, body }: Envelope<'TaskDone'>): string {
    const contract = body.capability.toString()
    const name = names.get(contract) ?? store.dossier(links.task)?.advert.body.capability.name ?? contract
    names.set(contract, name)
    return name
  }

  function count(direction: Usage['direction'], peer: string, receipt: Envelope<'TaskDone'>): void {
    const { status, price } = receipt.body
    const capability = nameOf(receipt)
    const key = [direction, capability, peer, price.unit].join('\n')
    const row = rows.get(key) ?? {
      direction,
      peer,
      capability,
      tasks: 0,
      completed: 0,
      amount: '0',
      unit: price.unit
    }
    rows.set(key, row)
    row.tasks++
    if (status !== 'completed') return
    row.completed++
    row.amount = addAmounts(row.amount, price.amount)
  }

  for await (const { index } of scanLog(store, { ...filter, type: 'TaskDone' })) {
    const receipt = store.envelopeAt(index, ['TaskDone'])
    if (own.includes(receipt.audience)) count('spent', receipt.sender, receipt)
    if (own.includes(receipt.sender)) count('earned', receipt.audience, receipt)
  }
  return [...rows].sort(([one], [other]) => (one < other ? -1 : 1)).map(([, row]) => row)
}
