import { fstatSync } from 'node:fs'
import type { JsonValue } from '../daemon/call-output.js'
import { Content } from '../objects/content.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import { DAEMON_LIMITS, LIMITS } from '../objects/limits.js'
import { peek, readBounded } from '../reader/bytes.js'
import { parseJson } from '../reader/json.js'
import { checkArgument, decodeText, looksWide, utf8Pieces } from '../reader/text.js'
import { isWildcard, valueKind } from '../schema/media-type.js'
import { Client } from './client.js'
import type { Session } from './command.js'
import { storedFile } from './history.js'
import { fileSource, type Source, stdinSource, typeByName, upload } from './upload.js'

/** An input as the API takes it. */
export interface CallInput {
  /** What to call it in a message. */
  name: string
  json: JsonValue & { type?: string }
  /** What was read, unless it went into the store. */
  bytes?: Buffer
}

const BARE_CID = /^bafy[a-z2-7]{55}$/
const PART_TYPE = /^((?:text|application|image|audio|video|font|model|message)\/[\w.+-]+)=(.*)$/s

/**
 * `VALUE`, `@FILE`, `-` for stdin, or a stored file. Only the contract can tell text from binary data, so
 * `acceptedTypes` is asked where that matters. Line ends are the user's data, and stay as they are.
 */
export async function readInput(
  session: Session,
  argument: string,
  type: string | undefined,
  acceptedTypes: () => Promise<string[]>
): Promise<CallInput> {
  const stored = await namedFile(session, argument)
  if (stored !== undefined) return { name: argument, json: { value: stored, encoding: 'file', type } }

  const isText = async (): Promise<boolean> =>
    takesOnlyText(type === undefined ? await acceptedTypes() : [type])
  const source = await sourceOf(argument)
  const { name } = source
  const { head, all } = await peek(source.pieces, LIMITS.payloadBytes)
  if (head.length > LIMITS.payloadBytes) {
    const pieces = (await isText()) ? utf8Pieces(all, name) : all
    const { cid } = await upload(session, { ...source, pieces }, {}).catch(refuseInput)
    return { name, json: { value: cid, encoding: 'file', type } }
  }
  const bytes = looksWide(head) && (await isText()) ? Buffer.from(asText(name, head, false)) : head
  return { name, bytes: head, json: { value: bytes.toString('base64'), encoding: 'base64', type } }
}

/** `[TYPE=]VALUE`. Without TYPE, a file's comes from its name, and text is plain. */
export async function readPart(session: Session, argument: string): Promise<CallInput['json']> {
  const [, given, value = argument] = PART_TYPE.exec(argument) ?? []
  const stored = await namedFile(session, value)
  if (stored !== undefined) return { value: stored, encoding: 'file', type: given }
  const path = pathIn(value)
  const type = given ?? (path === undefined ? 'text/plain' : await typeByName(path))
  const part = await readInput(session, value, type, async () => [])
  if (type !== undefined) explainRefusal(part, [type])
  return part.json
}

/** The CID of the stored file that the argument names. A bare CID of anything else is text. */
export async function namedFile(session: Session, argument: string): Promise<string | undefined> {
  const isBare = BARE_CID.test(argument)
  if (!isBare && !/^cid:./s.test(argument)) return undefined
  try {
    return (await storedFile(new Client(session), argument)).cid
  } catch (error) {
    if (isBare && hasCode(error, 'NOT_FOUND')) return undefined
    throw error
  }
}

function pathIn(argument: string): string | undefined {
  return /^@(.+)$/s.exec(argument)?.[1]
}

/** `VALUE`, `@FILE` or `-`, as text. */
export async function readArgument(
  argument: string,
  limit: number = DAEMON_LIMITS.userFileBytes
): Promise<{ name: string; text: string }> {
  const { name, pieces } = await sourceOf(argument)
  return { name, text: decodeText(await readBounded(pieces, limit, name), name) }
}

async function sourceOf(argument: string): Promise<Source> {
  if (argument === '-') return stdinSource()
  const path = pathIn(argument)
  return path === undefined
    ? { name: 'VALUE', pieces: new Content(Buffer.from(checkArgument(argument, 'VALUE'))) }
    : fileSource(path)
}

export function hasRedirectedStdin(): boolean {
  const stdin = fstatSync(0)
  return stdin.isFIFO() || stdin.isFile()
}

/** The node has refused the input. Throws a better message where the file can show the line at fault. */
export function explainRefusal({ name, bytes, json }: CallInput, types: string[]): void {
  if (bytes !== undefined && takesOnlyText(types)) {
    const mustBeJson = types.every((type) => valueKind(type) === 'json')
    asText(name, bytes, mustBeJson)
  } else if (json.type === undefined && types.length > 0 && types.every(isWildcard)) {
    const message = `Name the media type of ${name} with --type, within ${types.join(' or ')}`
    throw new PervasiveError('INVALID_INPUT', message)
  }
}

function takesOnlyText(types: string[]): boolean {
  return types.length > 0 && types.every((type) => valueKind(type) !== 'bytes')
}

function asText(name: string, bytes: Buffer, mustBeJson: boolean): string {
  try {
    const text = decodeText(bytes, name)
    if (mustBeJson) parseJson(text, name)
    return text
  } catch (cause) {
    return refuseInput(cause)
  }
}

function refuseInput(cause: unknown): never {
  throw hasCode(cause, 'MALFORMED') ? new PervasiveError('INVALID_INPUT', cause.message, { cause }) : cause
}
