// Finds the sentences of a Markdown or plain text. Every pattern here takes linear time.

const FENCE = /^ *(`{3,}|~{3,})/
const MARKER = /^ *(?:[-*+]|\d{1,9}[.)]) +(?:\[[ xX]\] +)?/
/** Headings, table rows, rules and link definitions. */
const NOT_PROSE = /^ *(?:#{1,6}(?: |$)|\||[-=*_:][-=*_:| ]{2,}$|\[[^\]]{1,200}\]: )/
const SENTENCE_END =
  /(?<=[.!?]["'”’)]?)(?<!\b(?:e\.g|i\.e|vs|cf|Mr|Mrs|Ms|Dr|Prof|St|No|Fig|\p{Lu})\.) (?!\p{Ll})|(?<=[。！？]) ?/u

export function sentencesOf(markdown: string): string[] {
  return paragraphsOf(markdown)
    .flatMap((paragraph) => plainText(paragraph).split(SENTENCE_END))
    .filter((sentence) => /\p{L}/u.test(sentence))
}

/** Paragraphs and list items, without front matter, comments, code, headings and tables. */
function paragraphsOf(markdown: string): string[] {
  const lines = markdown.replaceAll('\t', '    ').split(/\r\n?|\n/)
  const frontMatter = lines[0] === '---' ? lines.indexOf('---', 1) + 1 : 0
  const paragraphs: string[][] = []
  let current: string[] | undefined
  let closer: string | undefined
  for (const quoted of lines.slice(frontMatter)) {
    const line = quoted.replace(/^(?: {0,3}> ?){1,8}/, '')
    if (closer !== undefined) {
      if (closer === '-->' ? line.includes(closer) : line.trimStart().startsWith(closer)) closer = undefined
      continue
    }
    closer = line.trimStart().startsWith('<!--') && !line.includes('-->') ? '-->' : FENCE.exec(line)?.[1]
    // A line of = or - makes a heading of the line above.
    if (current?.length === 1 && /^(=+|-+) *$/.test(line)) paragraphs.pop()
    const isIndentedCode = current === undefined && line.startsWith('    ') && !MARKER.test(line)
    if (closer !== undefined || line.trim() === '' || isIndentedCode || NOT_PROSE.test(line))
      current = undefined
    else if (current === undefined || MARKER.test(line))
      paragraphs.push((current = [line.replace(MARKER, '')]))
    else current.push(line)
  }
  return paragraphs.map((paragraph) => paragraph.join(' '))
}

function plainText(paragraph: string): string {
  return paragraph
    .replaceAll(/!\[[^[\]]*\]\([^()]*\)/g, '')
    .replaceAll(/\[([^[\]]*)\](?:\([^()]*\)|\[[^[\]]*\])/g, '$1')
    .replaceAll(
      /`([^`]+)`|<(?:!--|\/?[a-z][a-z0-9]*(?=[ />]))[^<>]*>|\*\*|~~|(?<!\w)[*_]([^*_`]+)[*_](?!\w)/g,
      '$1$2'
    )
    .replaceAll(/\s+/g, ' ')
    .trim()
}
