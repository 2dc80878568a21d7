import { CREDENTIAL_TYPES } from '../../evidence/claims.js'
import type { Dossier } from '../../evidence/dossier.js'
import type { Store } from '../../store/store.js'

/** A task from the log, with the policies and attestations that it rests on. */
export function withAttachments(store: Store, dossier: Dossier): Dossier {
  return {
    ...dossier,
    policies: dossier.offer.body.policies?.map((cid) => store.envelope(cid, ['Policy'])),
    credentials: dossier.task.body.attestations?.map((cid) => store.envelope(cid, CREDENTIAL_TYPES))
  }
}
