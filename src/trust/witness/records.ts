import { openWitnessed } from '../../evidence/cosignature.js'
import { openFork, type Fork } from '../../evidence/fork.js'
import type { VerifySignature } from '../../objects/signature.js'
import type { Store } from '../../store/store.js'
import { witnessedNote } from '../../store/witnessed.js'
import type { WitnessRecords } from './views.js'

export function witnessRecordsOf(store: Store, verify: VerifySignature): WitnessRecords {
  return {
    async latest() {
      const checkpoint = witnessedNote(store, 'latest')
      if (checkpoint === undefined) return undefined
      const { size, witnesses } = openWitnessed(checkpoint, verify)
      return { checkpoint, size, witnesses }
    },
    async forks() {
      const forks: Fork[] = []
      for await (const { value } of store.records('witness', 'fork'))
        forks.push(openFork(JSON.parse(Buffer.from(value).toString()), verify))
      return forks
    }
  }
}
