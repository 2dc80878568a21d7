// Runs in a worker, so that a large file does not stall the page.
import {
  type EvidenceReport,
  PervasiveError,
  verifyEvidence,
  type VerifyOptions
} from '../../evidence/index.js'

export interface Job {
  file: File
  options: VerifyOptions
}

/** `judged`: the verifier refused the file, as against failing to check it. */
export type Outcome = { report: EvidenceReport } | { code: string; message: string; judged: boolean }

async function outcomeOf({ file, options }: Job): Promise<Outcome> {
  try {
    return { report: await verifyEvidence(new Uint8Array(await file.arrayBuffer()), options) }
  } catch (error) {
    if (!(error instanceof PervasiveError)) return { code: 'INTERNAL', message: String(error), judged: false }
    return { code: error.code, message: error.message, judged: error.code !== 'INVALID_ARGUMENT' }
  }
}

addEventListener('message', ({ data }: MessageEvent<Job>) => {
  void outcomeOf(data).then((outcome) => postMessage(outcome))
})
