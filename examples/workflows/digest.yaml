# One document in, a short digest out. Each section is summarised by whichever provider is free.
goal: Digest
description: The main sentences of each section of a document, with its references.
inputs:
  doc: # No value, so a run must give one: --input doc=@FILE
constraints:
  length: <400w
  deadline: PT2M
  budget: 5
policy:
  require: [pol-PII-no-exfil]
select:
  optimize: { price: 3, trust: 1 }
plan:
  - map: FetchSections(doc)
  - map: Summarize(section)
    retries: 2
    timeout: 30s
  - reduce: MergeSummaries()
  - join: AttachReferences()
