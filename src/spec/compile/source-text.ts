// The only ways in which text from a spec enters generated code: as a string literal, or as a comment.

/** What an editor would hide or reorder, or a compiler take for the end of a line. */
const UNSEEN = /[\p{C}\p{Zl}\p{Zp}]/gu
const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }
export const WIDTH = 100
/** The comments and strings of all three languages, as they are written here. */
const INERT = /\/\*[^]*?\*\/|(?:\/\/|#:).*|"""(?:\\.|[^\\])*?"""|`[^`]*`|(["'])(?:\\.|[^\\])*?\1/g

/** A string literal that Python, Go and YAML all read as `text`. */
export function quoted(text: string): string {
  return `"${escaped(text.replace(/["\\]/g, '\\$&'), (hex) => `\\U${hex.padStart(8, '0')}`)}"`
}

/** A string literal of TypeScript. */
export function singleQuoted(text: string): string {
  return `'${escaped(text.replace(/['\\]/g, '\\$&'), (hex) => `\\u{${hex}}`)}'`
}

function escaped(text: string, astral: (hex: string) => string): string {
  return text.replace(UNSEEN, (character) => {
    const hex = Number(character.codePointAt(0)).toString(16)
    return ESCAPES[character] ?? (hex.length > 4 ? astral(hex) : `\\u${hex.padStart(4, '0')}`)
  })
}

/**
 * `text` as one paragraph, with `prefix` before each line. A line after the first starts with a letter or
 * digit, so that no tool takes it for a list, a heading or a directive.
 */
export function paragraph(prefix: string, text: string): string[] {
  const lines: string[] = []
  for (const word of text.replace(UNSEEN, ' ').match(/\S+/g) ?? []) {
    const last = lines.pop()
    if (last === undefined) lines.push(prefix + word)
    else if (last.length + word.length < WIDTH || !/^[\p{L}\p{N}]/u.test(word)) lines.push(`${last} ${word}`)
    else lines.push(last, prefix + word)
  }
  return lines
}

/** Blocks of lines, with `gap` empty lines between those that are not empty. */
export function spaced(blocks: string[][], gap = 1): string[] {
  const filled = blocks.filter((block) => block.length > 0)
  return filled.flatMap((block, index) => [...Array<string>(index === 0 ? 0 : gap).fill(''), ...block])
}

/** `items` between `open` and `close`: on one line if they fit, and otherwise a line each. */
export function listed(open: string, items: string[], close: string, step: string): string[] {
  const line = `${open}${items.join(', ')}${close}`
  if (line.length <= WIDTH) return [line]
  const indent = /^\s*/.exec(open)?.[0] ?? ''
  return [open.trimEnd(), ...items.map((item) => `${indent}${step}${item},`), indent + close.trimStart()]
}

/** The import lines that `body` has a use for. What stands in its comments and strings is no use. */
export function importsOf(body: string[], imports: [use: RegExp, line: string][]): string[] {
  const code = body.join('\n').replace(INERT, '')
  return imports.filter(([use]) => use.test(code)).map(([, line]) => line)
}
