// `pervasive-link/verify`. Nothing that this file reaches may need libp2p, native code or Node.
export { type ErrorCode, PervasiveError } from '../objects/errors.js'
export type { Receipt, RuleDecision } from '../objects/receipt.js'
export type { JsonSchema } from '../schema/io.js'
export { validatorOf } from '../schema/validator-of.js'
export { checkFork, type Fork } from './fork.js'
export { openCommitment, type OpenedPart } from './opening.js'
export type { AttestationReport, DenialReport, EvidenceReport, PolicyReport, TaskReport } from './report.js'
export { verifyEvidence, type VerifyOptions } from './verify-evidence.js'
