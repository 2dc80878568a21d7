import { invalidArgument } from '../objects/arguments.js'
import { DISCOVERY_LIMITS } from '../objects/limits.js'
import type { Entry } from './entry.js'

/** 0 for no match. The score rests on the entry alone, so pages keep their order while the catalog changes. */
export type Ranker = (entry: Entry) => number

const FILLERS = new Set(
  'a an and any are as at be by can for from i in into is it me my of on or some that the this to with'.split(
    ' '
  )
)
const ENDING = /(?:[iy][sz]ations?|[iy][sz](?:e[drs]?|ing)|ations?|ions?|ing|ies|[eo]rs?|e[ds]?|s|y)$/
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]/u
/** For a word in the name, the tags and the description. */
const WEIGHTS = [8, 4, 2]
/** More than any word can score, so that matching more words always ranks higher. */
const EACH_WORD = 1000

const texts = new WeakMap<Entry, string[]>()

export function rankerOf(text: string): Ranker {
  const all = [...new Set(wordsOf(text).trim().split(' '))].filter((word) => word !== '')
  if (all.length === 0) throw invalidArgument('query.text must hold at least one word')
  const telling = all.filter((word) => !FILLERS.has(word))
  const terms = (telling.length > 0 ? telling : all)
    .slice(0, DISCOVERY_LIMITS.searchWords)
    .map((word) => ({ whole: ` ${word} `, start: startOf(word) }))
  return (entry) => {
    const fields = fieldsOf(entry)
    let score = 0
    for (const { whole, start } of terms) {
      const found = fields.reduce(
        (sum, field, index) =>
          sum + (field.includes(start) ? (WEIGHTS[index] ?? 0) + (field.includes(whole) ? 1 : 0) : 0),
        0
      )
      if (found > 0) score += EACH_WORD + found
    }
    return score
  }
}

/** What a word's other forms begin with: "summary" and "summarising" both give " summar". */
function startOf(word: string): string {
  if (UNSPACED.test(word)) return word
  if (word.length < 3) return ` ${word} `
  const stem = word.replace(ENDING, '')
  return ` ${stem.length >= 4 ? stem : word.length > 3 ? word.replace(/s$/, '') : word}`
}

function fieldsOf(entry: Entry): string[] {
  let fields = texts.get(entry)
  if (fields === undefined) {
    const { name, description } = entry.listing.contract
    const parted = name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    fields = [parted === name ? name : `${name} ${parted}`, entry.tags.join(' '), description].map(wordsOf)
    texts.set(entry, fields)
  }
  return fields
}

/** Lower case, without accents, and with one space around every word. */
function wordsOf(text: string): string {
  return ` ${text} `
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, ' ')
}
