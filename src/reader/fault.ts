import { PervasiveError } from '../objects/errors.js'

export function faultIn(name: string, line: number | undefined, cause: string): PervasiveError {
  return new PervasiveError('MALFORMED', `${name}${line === undefined ? '' : `, line ${line}`}: ${cause}`)
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length
}
