import type { Terms } from '../../evidence/agreement.js'
import type { Credential } from '../../evidence/claims.js'
import type { Envelope } from '../../objects/envelope.js'
import type { PayloadBlock } from '../../objects/payload.js'
import type { Binding } from './offer-book.js'
import type { Service } from './services.js'

/** A task that the provider has accepted. */
export interface Assignment {
  service: Service
  terms: Terms
  binding: Binding
  task: Envelope<'TaskStart'>
  input: PayloadBlock
  /** The attestations that the task names. */
  credentials: Credential[]
  /** Frees the task's slot. */
  release(): void
}
