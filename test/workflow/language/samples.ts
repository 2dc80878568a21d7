import { encodeBlock } from '../../../src/objects/block.js'
import { parseWorkflow } from '../../../src/workflow/language/index.js'

export const cidOf = (text) => encodeBlock(text).cid.toString()

/** Reads a workflow of these steps, each a line of YAML. */
export function parse(steps, head = 'inputs: { doc: text }', options = {}) {
  return parseWorkflow(`goal: Test\n${head}\nplan:\n${steps.map((step) => `  - ${step}\n`).join('')}`, {
    file: 'w.yaml',
    ...options
  })
}

/** Every construct of the language. */
export const EVERYTHING = `version: 1
goal: Review
description: Drafts, checks and files a review.
features: [experimental.loops, streaming]
inputs:
  docs: [cid:first, cid:second]
  notes: cid:notes
  tone: plain
constraints: { deadline: PT2M, length: "<400w", budget: 2.5 USD }
policy:
  require: [cid:house-rules]
  inputs:
    notes: [cid:stay-home]
select:
  optimize: [price:3, readability:1]
macros:
  Digest:
    params: [text, tone]
    plan:
      - map: Split(text)
      - map: Shorten(part, tone=tone)
        concurrency: 4
      - reduce: Merge()
plan:
  - map: Digest(docs[*], tone)
    id: digests
  - parallel:
      draft:
        - reduce: Merge() using cid:merge-v1
          retries: 2
          timeout: 30s
      index: Index(notes)
  - loop:
      - call: Polish(text)
        id: polish
    until: 'round >= 2 && size(steps.polish) < 2000'
    max: 5
  - approve: File it?
    when: inputs.tone != "plain"
  - join: Attach()
    provider: self
`
