# A macro file. "pervasive workflow publish condense.yaml --as condense" prints the CID to import it by.
macro: Condense
description: Summarises each section of a text.
params: [text]
plan:
  - map: FetchSections(text)
  - map: Summarize(section)
