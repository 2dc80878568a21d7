import type { Terms } from '../../evidence/agreement.js'
import type { Credential } from '../../evidence/claims.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import type { PayloadBlock } from '../../objects/payload.js'
import type { Signal } from '../../objects/waiting.js'
import type { Family } from '../family.js'
import type { EarlierQuestion } from '../question.js'
import type { Binding } from './offer-book.js'
import type { Service } from './services.js'

/** How a task ends that was interrupted, and whose handler is not entered again. */
export const NOT_RESUMED = new PervasiveError(
  'OUTCOME_UNKNOWN',
  'The provider stopped while the task was running, so its outcome is unknown. It has not been run again.'
)

/** A task that the provider has accepted. */
export interface Assignment {
  /** After a restart, it has to be provided again first. */
  service(signal: Signal): Service | Promise<Service>
  terms: Terms
  binding: Binding
  task: Envelope<'TaskStart'>
  input: PayloadBlock
  /** The attestations that the task names. */
  credentials: Credential[]
  resumable: boolean
  /** Present for a task that is taken up after a restart. */
  past?: Past
  /** Frees the task's slot. */
  release(): void
}

export interface Past {
  started: number
  questions: EarlierQuestion[]
  /** Enrols the children that it has had. */
  adopt(family: Family): Promise<void>
}
