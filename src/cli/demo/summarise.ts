import { sentencesOf } from './prose.js'

const SENTENCES = 3
const LONGEST_SENTENCE = 400
/** Fewer words than this make a label, not a statement. */
const FEWEST_WORDS = 6

const STOP_WORDS = new Set(
  `a about after all also an and any are as at be been but by can could do does each for from had has have he her
  his how i if in into is it its may more most no not of on one only or other our out she should so some such than
  that the their them then there these they this to up was we were what when where which who will with would you
  your`.split(/\s+/)
)

interface Candidate {
  position: number
  text: string
  terms: Set<string>
  /** What its form and place count for, apart from its words. */
  prior: number
}

/**
 * An extractive summary, one sentence a line, in the text's order. It follows SumBasic: a sentence
 * scores by how common its words are in the whole text, and words that have been used count for less.
 */
export function summarise(markdown: string): string {
  const prose = sentencesOf(markdown)
  // A file with no prose at all, such as a table, still has lines.
  const texts = prose.length > 0 ? prose : markdown.split('\n').filter((line) => line.trim() !== '')
  let candidates = [...new Set(texts)].map(candidateOf)

  const weights = new Map<string, number>()
  for (const { terms } of candidates)
    for (const term of terms) weights.set(term, (weights.get(term) ?? 0) + 1)
  // A word that only one sentence has says almost nothing about the whole.
  for (const [term, sentences] of weights) weights.set(term, Math.log(sentences + 0.05))
  const score = ({ terms, prior }: Candidate): number =>
    (prior * [...terms].reduce((sum, term) => sum + (weights.get(term) ?? 0), 0)) /
    (terms.size + FEWEST_WORDS)

  const chosen: Candidate[] = []
  const wanted = Math.min(SENTENCES, Math.ceil(candidates.length / 2))
  while (chosen.length < wanted) {
    const best = candidates
      .map((candidate) => ({ candidate, score: score(candidate) }))
      .reduce((one, other) => (other.score > one.score ? other : one)).candidate
    chosen.push(best)
    candidates = candidates.filter((candidate) => candidate !== best)
    for (const term of best.terms) weights.set(term, (weights.get(term) ?? 0) / 2)
  }
  return chosen
    .toSorted((one, other) => one.position - other.position)
    .map(({ text }) => `${text}\n`)
    .join('')
}

function candidateOf(sentence: string, position: number): Candidate {
  const isCut = sentence.length > LONGEST_SENTENCE
  const text = isCut ? `${sentence.slice(0, LONGEST_SENTENCE).toWellFormed()}…` : sentence
  // Chinese and Japanese have no spaces, so each ideograph stands for a word.
  const words = text.toLowerCase().match(/\p{Ideographic}|(?:(?!\p{Ideographic})[\p{L}\p{M}])+/gu) ?? []
  const terms = new Set(
    words.filter((word) => !STOP_WORDS.has(word)).map((word) => word.replace(/(?<=...)s$/, ''))
  )
  const isStatement = words.length >= FEWEST_WORDS && /[.!?。！？]["'”’)]?$/.test(text)
  // A text tends to open by saying what it is about.
  return { position, text, terms, prior: (isStatement ? 1 : 0.25) * (1 + 0.5 / (1 + position)) }
}
