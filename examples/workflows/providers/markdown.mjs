// What the providers beside this file know of Markdown.

const FENCE = /^ {0,3}(`{3,}|~{3,})/
const HEADING = /^ {0,3}#{1,6} +(\S.*)$/

/** Cuts a text before each heading that is not in a code block. One with no heading is cut into paragraphs. */
export function sectionsOf(text) {
  const sections = [[]]
  let fence
  for (const line of text.split(/\r\n?|\n/)) {
    if (fence === undefined && HEADING.test(line)) sections.push([])
    if (fence === undefined) fence = FENCE.exec(line)?.[1]
    else if (line.trimStart().startsWith(fence)) fence = undefined
    sections.at(-1).push(line)
  }
  const texts = sections.map((lines) => lines.join('\n'))
  return (texts.length > 1 ? texts : texts[0].split(/\n[ \t]*\n/)).map((each) => each.trim()).filter(Boolean)
}

/** The heading with which a text opens, if it does. */
export function titleOf(text) {
  return HEADING.exec(text.trimStart().split(/\r\n?|\n/, 1)[0])?.[1].trim()
}

/** A summary is a heading, if its text had one, and a list of sentences. */
export function writeSummary({ title, sentences }) {
  const heading = title === undefined ? [] : [`## ${title}`, '']
  return [...heading, ...sentences.map((sentence) => `- ${sentence}`), ''].join('\n')
}

/** Another provider's summary may be plain lines, and each of those is taken as a sentence. */
export function readSummary(text) {
  const title = titleOf(text)
  const lines = text.split(/\r\n?|\n/).filter((line) => line.trim() !== '')
  return { title, sentences: lines.slice(title === undefined ? 0 : 1).map((line) => line.replace(/^- /, '')) }
}

/** The texts among a `join` step's inputs, each with what the run knows of its file. */
export function documentsOf({ inputs, files }) {
  return Object.entries(inputs).flatMap(([input, value]) => {
    const stored = [files[input]].flat()
    return [value].flat().flatMap((text, index) => {
      if (typeof text !== 'string') return []
      const { cid, label = input } = stored[index] ?? {}
      return [{ text, name: `${titleOf(text) ?? label}${cid === undefined ? '' : ` (cid:${cid})`}` }]
    })
  })
}
