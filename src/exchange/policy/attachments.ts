import { CREDENTIAL_TYPES } from '../../evidence/claims.js'
import type { Dossier } from '../../evidence/dossier.js'
import type { Store } from '../../store/store.js'
import type { Policies } from './policies.js'

/** A task from the log, with the policies and attestations that it rests on. */
export function withAttachments(
  { store, policies }: { store: Store; policies: Policies },
  dossier: Dossier
): Dossier {
  return {
    ...dossier,
    policies: dossier.offer.body.policies?.map(
      (cid) => policies.library.find(cid) ?? store.envelope(cid, ['Policy'])
    ),
    credentials: dossier.task.body.attestations?.map((cid) => store.envelope(cid, CREDENTIAL_TYPES))
  }
}
