import type { Progress } from '../exchange/options.js'

// Text from peers and files reaches the terminal only through these.

/** Controls, which can move the cursor or set the clipboard, and the marks that reorder or break lines. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu

const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`

/** One line, in which whatever a terminal would act on is spelt out. JSON keeps its meaning. */
export function safeLine(text: string): string {
  return text.replace(UNSAFE, escape)
}

/** As `safeLine`, but line ends and tabs stay. */
export function safeText(text: string): string {
  return text
    .replaceAll('\r\n', '\n')
    .replace(UNSAFE, (character) => ('\n\t'.includes(character) ? character : escape(character)))
}

/** Quoted for a POSIX shell where need be, so that a suggested command can be pasted whatever a peer called things. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`
}

/** Lines with aligned columns. A row whose last cell is undefined is left out. */
export function table(rows: (string | number | undefined)[][]): string[] {
  const cells = rows
    .filter((row) => row.at(-1) !== undefined)
    .map((row) => row.map((cell) => safeLine(String(cell ?? ''))))
  const widths: number[] = []
  for (const row of cells)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)))
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd()
  )
}

const BAR_WIDTH = 24

export function progressBar({ fraction, message = '' }: Progress): string {
  if (fraction === undefined) return safeLine(message)
  const bar = '#'.repeat(Math.floor(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, '-')
  return `[${bar}] ${String(Math.floor(fraction * 100)).padStart(3)}%  ${safeLine(message)}`
}

export function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`)
}

export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount} ${amount === 1 ? one : many}`
}
