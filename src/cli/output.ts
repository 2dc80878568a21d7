import { toErrorBody } from '../daemon/error-body.js'
import type { Progress } from '../exchange/options.js'
import { PervasiveError, systemCode } from '../objects/errors.js'
import { describeDecisions, section } from './rulings.js'
import { progressBar, safeLine, safeText } from './terminal.js'

/** Whoever read stdout has closed it, as `head` does. That ends the command, and is no failure. */
export class ReaderGone extends Error {}

const asText = (lines: string[]): string => lines.map((line) => `${safeLine(line)}\n`).join('')

/** Results go to stdout and all else to stderr. Every line is made safe for a terminal here. */
export class Output {
  #bar = ''
  /** The terminal's cursor stands after output, which a bar would overwrite. */
  #midLine = false

  constructor(readonly json: boolean) {}

  /** Prints `value` under `--json`, and otherwise the lines for people. */
  result(value: unknown, lines: () => string[]): Promise<void> {
    return this.write(asText(this.json ? [JSON.stringify(value)] : lines()))
  }

  /** Writes to stdout: as it is, unless that is a terminal. Resolves once it has taken the data, so a slow reader slows the command. */
  write(given: string | Uint8Array): Promise<void> {
    let data = given
    if (process.stdout.isTTY && data.length > 0) {
      data = safeText(typeof data === 'string' ? data : new TextDecoder().decode(data))
      this.progress(undefined)
      this.#midLine = !data.endsWith('\n')
    }
    return new Promise((resolve, reject) =>
      process.stdout.write(data, (error) => {
        if (!error) resolve()
        else if (['EPIPE', 'ECONNRESET'].includes(systemCode(error) ?? '')) reject(new ReaderGone())
        else reject(new PervasiveError('STORE_FAILED', `Cannot write the output: ${error.message}`))
      })
    )
  }

  /** Ends a line of output that stands open on the terminal. */
  async endLine(): Promise<void> {
    if (this.#midLine) await this.write('\n')
  }

  /** Shows a bar on stderr, if that is a terminal. Undefined removes it. */
  progress(report: Progress | undefined): void {
    if (this.json || this.#midLine || !process.stderr.isTTY || process.env.TERM === 'dumb') return
    const bar = report === undefined ? '' : progressBar(report)
    // Wrapping is off while it is written, so that it is always one line to erase.
    if (bar !== this.#bar) process.stderr.write(`\r\x1b[K\x1b[?7l${bar}\x1b[?7h`)
    this.#bar = bar
  }

  /** For people only. */
  note(...lines: string[]): void {
    this.progress(undefined)
    if (!this.json) process.stderr.write(asText(lines))
  }

  /** Something that scripts, too, must be told. */
  warn(warning: string): void {
    this.progress(undefined)
    process.stderr.write(asText([this.json ? JSON.stringify({ warning }) : `Warning: ${warning}`]))
  }

  error(cause: unknown): void {
    const body = toErrorBody(cause)
    const { code, message, receipt } = body.error
    const [first, ...rest] = message.split('\n')
    const lines = [`Error ${code}: ${first}`, ...rest.map((line) => `  ${line}`)]
    if (receipt !== undefined) lines.push(`Receipt ${receipt.cid}, trace ${receipt.trace}`)
    if (code === 'POLICY_DENIED')
      lines.push(...section("The provider's decisions:", describeDecisions(receipt?.decisions ?? [])))
    process.stderr.write(asText(this.json ? [JSON.stringify(body)] : lines))
  }
}
