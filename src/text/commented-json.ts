import { createScanner } from 'jsonc-parser'
import { faultOffset, jsonFault } from './json-fault.js'
import { Mistake } from './mistake.js'

/** Spaces take the place of comments, and of a comma before a closing bracket, so that all else keeps its place. */
export function withoutComments(text: string): string {
  const scanner = createScanner(text)
  const pieces: string[] = []
  let comma: number | undefined
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const start = scanner.getTokenOffset()
    if (text[start] === '#') {
      const end = text.indexOf('\n', start)
      scanner.setPosition(end < 0 ? text.length : end)
    }
    const token = text.slice(start, scanner.getPosition())
    if (/^(?:#|\/\/|\/\*[^]*\*\/$)/.test(token)) {
      pieces.push(token.replace(/[^\n]/g, ' '))
      continue
    }
    if (comma !== undefined && (token === '}' || token === ']')) pieces[comma] = ' '
    if (token.trim() !== '') comma = token === ',' ? pieces.length : undefined
    pieces.push(token)
  }
  return pieces.join('')
}

/**
 * JSON without its comments, and YAML as it is. YAML would take a `//` comment for a part of the next key, and
 * so drop that key without a word. A file's name, where there is one, says which of the two it must be.
 */
export function asYaml(text: string, name = ''): string {
  const mustBeJson = /\.jsonc?$/i.test(name)
  if (!mustBeJson && !/^[ \t]*(?:[{[]|\/[/*])/m.test(text)) return text
  const json = withoutComments(text)
  try {
    JSON.parse(json)
    return json
  } catch {
    const isMeant =
      !/\.ya?ml$/i.test(name) && /^\s*{\s*"/.test(json) && (name !== '' || /[\s,{[]\/[/*]/.test(text))
    if (!mustBeJson && !isMeant) return text
    const offset = Math.min(faultOffset(json), json.trimEnd().length)
    const cause = json.startsWith('/*', offset)
      ? 'a comment is not closed'
      : jsonFault(json.trimEnd(), offset)
    throw new Mistake(offset, `This is not valid JSON: ${cause}.`)
  }
}
