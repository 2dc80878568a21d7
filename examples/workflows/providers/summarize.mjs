// Summarize: a section or a whole document to its heading and up to three of its own sentences.
import { text } from 'node:stream/consumers'
import { sentencesOf } from '../../../dist/cli/demo/prose.js'
import { summarise } from '../../../dist/cli/demo/summarise.js'
import { titleOf, writeSummary } from './markdown.mjs'

const source = await text(process.stdin)
// A section that is all table or code has nothing to quote.
const sentences = sentencesOf(source).length === 0 ? [] : summarise(source).trimEnd().split('\n')
process.stdout.write(writeSummary({ title: titleOf(source), sentences }))
