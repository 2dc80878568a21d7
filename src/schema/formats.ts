import { fastFormats, type FormatName, fullFormats } from 'ajv-formats/dist/formats.js'
import { SCHEMA_LIMITS } from '../objects/limits.js'

/** Their expressions backtrack, which is harmless on the short texts that they describe. */
const SHORT: FormatName[] = [
  'date',
  'time',
  'date-time',
  'duration',
  'email',
  'hostname',
  'ipv4',
  'ipv6',
  'uuid'
]
/** These can be long, and their fast expressions take linear time. */
const LONG: FormatName[] = ['uri', 'uri-reference']

function holds(format: unknown, text: string): boolean {
  if (format instanceof RegExp) return format.test(text)
  if (typeof format === 'function') return format(text) === true
  return typeof format === 'object' && format !== null && 'validate' in format && holds(format.validate, text)
}

/** The formats that are checked. Any other is only a note to the reader. */
export const FORMATS: Record<string, (text: string) => boolean> = Object.fromEntries([
  ...SHORT.map((name) => [
    name,
    (text: string) => text.length <= SCHEMA_LIMITS.formatLength && holds(fullFormats[name], text)
  ]),
  ...LONG.map((name) => [name, (text: string) => holds(fastFormats[name], text)])
])
