import { fstatSync } from 'node:fs'
import { DAEMON_LIMITS } from '../daemon/limits.js'
import { decodeText, looksWide, parseJson, readBounded, readBytes } from '../daemon/user-file.js'
import { PervasiveError } from '../objects/errors.js'
import { isWildcard, valueKind } from '../schema/media-type.js'

export interface CallInput {
  /** What to call it in a message. */
  name: string
  bytes: Buffer
}

/** `VALUE`, `@FILE`, or `-` for stdin. */
export async function readInput(argument: string): Promise<CallInput> {
  const { inputBytes } = DAEMON_LIMITS
  if (argument === '-') return { name: 'stdin', bytes: await readBounded(process.stdin, inputBytes, 'stdin') }
  if (!/^@./s.test(argument)) return { name: 'VALUE', bytes: Buffer.from(argument) }
  const name = argument.slice(1)
  return { name, bytes: await readBytes(name, inputBytes) }
}

export function hasRedirectedStdin(): boolean {
  const stdin = fstatSync(0)
  return stdin.isFIFO() || stdin.isFile()
}

/**
 * The bytes to send. Only the contract can tell UTF-16 text from binary data, so `acceptedTypes` is
 * asked in that case alone. Line ends are the user's data, and stay as they are.
 */
export async function bytesToSend(input: CallInput, acceptedTypes: () => Promise<string[]>): Promise<Buffer> {
  if (!looksWide(input.bytes)) return input.bytes
  return takesOnlyText(await acceptedTypes()) ? Buffer.from(asText(input, false)) : input.bytes
}

/** The node has refused the input. Throws a better message where the file can show the line at fault. */
export function explainRefusal(input: CallInput, types: string[]): void {
  if (takesOnlyText(types)) {
    const mustBeJson = types.every((type) => valueKind(type) === 'json')
    asText(input, mustBeJson)
  } else if (types.length > 0 && types.every(isWildcard)) {
    const message = `Name the media type of ${input.name} with --type, within ${types.join(' or ')}`
    throw new PervasiveError('INVALID_INPUT', message)
  }
}

function takesOnlyText(types: string[]): boolean {
  return types.length > 0 && types.every((type) => valueKind(type) !== 'bytes')
}

function asText({ name, bytes }: CallInput, mustBeJson: boolean): string {
  try {
    const text = decodeText(bytes, name)
    if (mustBeJson) parseJson(text, name)
    return text
  } catch (cause) {
    throw cause instanceof PervasiveError
      ? new PervasiveError('INVALID_INPUT', cause.message, { cause })
      : cause
  }
}
