import { Mistake } from './mistake.js'

/** What word processors and web pages put in place of a space, or between letters. */
const UNSEEN = /[^\P{Zs} ]|[\u200b\u2060\ufeff\u00ad]/u

/** With no byte-order mark, LF line ends, no blanks at the end of a line, and one line end at its own. */
export function cleanText(raw: string): string {
  const lines = raw.replace(/^\ufeff+/, '').split(/\r\n?|\n/)
  const text = lines.map((line) => line.trimEnd()).join('\n')
  return `${text.trimEnd()}\n`
}

/** For text that someone else has decoded. A word that was decoded wrongly would never match, and nobody would know. */
export function checkDecoded(text: string): void {
  const at = text.search(/[\0\ufffd]/)
  if (at >= 0) throw new Mistake(at, 'This file is not UTF-8. Save it as UTF-8.')
}

/** What to add to a message about that line, if the cause may be a character that cannot be seen. */
export function unseenNote(text: string, line: number): string {
  const [unseen] = UNSEEN.exec(text.split('\n')[line - 1] ?? '') ?? []
  const code = unseen?.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')
  return code === undefined ? '' : ` This line has U+${code}, which is not a plain space: retype it.`
}
