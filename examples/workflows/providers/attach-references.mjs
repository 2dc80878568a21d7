// AttachReferences: adds to the result its source, and the pages to which that links most often.
import { json } from 'node:stream/consumers'
import { documentsOf } from './markdown.mjs'

const MOST_LINKS = 10
const LINK = /(?<!!)\[[^[\]\n]+\]\(([^()\s#]+)[^()\s]*\)|<(https?:[^<>\s]+)>/g

const joined = await json(process.stdin)
const documents = documentsOf(joined)
const counts = new Map()
for (const { text } of documents) {
  for (const [, inline, bare = inline] of text.matchAll(LINK)) counts.set(bare, (counts.get(bare) ?? 0) + 1)
}
const links = [...counts.keys()].toSorted((one, other) => counts.get(other) - counts.get(one))
const references = [...documents.map(({ name }) => `Source: ${name}`), ...links.slice(0, MOST_LINKS)]
console.log([joined.result, '## References', '', ...references.map((each) => `- ${each}`)].join('\n'))
