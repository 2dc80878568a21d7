# Several documents in, one briefing out, which a person sees before it gets its citations.
goal: ReviewedBriefing
description: A briefing with citations, released by a person.
inputs:
  docs: # --input docs=@ONE --input docs=@ANOTHER
  review: true
imports:
  Condense: cid:condense
policy:
  inputs:
    docs: [pol-PII-no-exfil]
plan:
  - map: Condense(docs[*])
  - reduce: MergeSummaries()
  - approve: Is this briefing fit to send?
    id: release
    when: inputs.review
    timeout: 1d
  - join: AttachCitations()
