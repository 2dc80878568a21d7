// AttachCitations: marks each sentence of the result with the documents in which it stands, and lists those.
import { json } from 'node:stream/consumers'
import { sentencesOf } from '../../../dist/cli/demo/prose.js'
import { documentsOf } from './markdown.mjs'

const joined = await json(process.stdin)
const documents = documentsOf(joined).map(({ name, text }) => ({ name, prose: sentencesOf(text).join(' ') }))

const cited = joined.result.split('\n').map((line) => {
  if (!line.startsWith('- ')) return line
  // The summariser cuts a very long sentence short.
  const sentence = line.slice(2).replace(/…$/, '')
  const marks = documents.flatMap(({ prose }, index) => (prose.includes(sentence) ? `[${index + 1}]` : []))
  return `${line} ${marks.join('') || '[no source]'}`
})
const sources = documents.map(({ name }, index) => `${index + 1}. ${name}`)
console.log([...cited, '## Sources', '', ...sources].join('\n'))
