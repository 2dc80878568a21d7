// MergeSummaries: a JSON list of summaries to one text, of at most as many words as the argument says.
// Every summary gets its first sentence in before any gets its second, and no sentence comes twice.
import { json } from 'node:stream/consumers'
import { readSummary, writeSummary } from './markdown.mjs'

const limit = Number(process.argv[2] ?? 300)
const words = (text) => text.match(/\S+/g)?.length ?? 0

const summaries = (await json(process.stdin)).map(readSummary)
const kept = summaries.map(({ title }) => ({ title, sentences: [] }))
const seen = new Set()
let used = 0
for (let turn = 0; summaries.some(({ sentences }) => turn < sentences.length); turn++) {
  summaries.forEach(({ title, sentences: { [turn]: sentence } }, index) => {
    if (sentence === undefined || seen.has(sentence)) return
    const { sentences } = kept[index]
    const cost = words(
      writeSummary({ title: sentences.length === 0 ? title : undefined, sentences: [sentence] })
    )
    if (used + cost > limit) return
    used += cost
    seen.add(sentence)
    sentences.push(sentence)
  })
}
const parts = kept.filter(({ sentences }) => sentences.length > 0)
process.stdout.write(parts.map(writeSummary).join('\n'))
