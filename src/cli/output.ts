import { toErrorBody } from '../daemon/error-body.js'
import { PervasiveError, systemCode } from '../objects/errors.js'
import { safeLine } from './terminal.js'

/** Whoever read stdout has closed it, as `head` does. That ends the command, and is no failure. */
export class ReaderGone extends Error {}

const asText = (lines: string[]): string => lines.map((line) => `${safeLine(line)}\n`).join('')

/** Results go to stdout and all else to stderr. Every line is made safe for a terminal here. */
export class Output {
  constructor(readonly json: boolean) {}

  /** Prints `value` under `--json`, and otherwise the lines for people. */
  result(value: unknown, lines: () => string[]): Promise<void> {
    return this.write(asText(this.json ? [JSON.stringify(value)] : lines()))
  }

  /** Writes to stdout as it is. Resolves once that has taken the data, so a slow reader slows the command. */
  write(data: string | Uint8Array): Promise<void> {
    return new Promise((resolve, reject) =>
      process.stdout.write(data, (error) => {
        if (!error) resolve()
        else if (['EPIPE', 'ECONNRESET'].includes(systemCode(error) ?? '')) reject(new ReaderGone())
        else reject(new PervasiveError('STORE_FAILED', `Cannot write the output: ${error.message}`))
      })
    )
  }

  /** For people only. */
  note(...lines: string[]): void {
    if (!this.json) process.stderr.write(asText(lines))
  }

  /** Something that scripts, too, must be told. */
  warn(warning: string): void {
    process.stderr.write(asText([this.json ? JSON.stringify({ warning }) : `Warning: ${warning}`]))
  }

  error(cause: unknown): void {
    const body = toErrorBody(cause)
    const { code, message, receipt } = body.error
    const [first, ...rest] = message.split('\n')
    const lines = [`Error ${code}: ${first}`, ...rest.map((line) => `  ${line}`)]
    if (receipt !== undefined) lines.push(`Receipt ${receipt.cid}, trace ${receipt.trace}`)
    process.stderr.write(asText(this.json ? [JSON.stringify(body)] : lines))
  }
}
