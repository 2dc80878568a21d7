// FetchSections: a document to the JSON list of its sections.
import { text } from 'node:stream/consumers'
import { sectionsOf } from './markdown.mjs'

console.log(JSON.stringify(sectionsOf(await text(process.stdin))))
