import { isUtf8 } from 'node:buffer'
import { existsSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { type Command, InvalidArgumentError } from 'commander'
import { invalidArgument } from '../objects/arguments.js'
import { hasCode, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { peek } from '../reader/bytes.js'
import { jsonOrText } from '../reader/json.js'
import { checkArgument, looksWide, readText, utf8Pieces } from '../reader/text.js'
import { valueKind } from '../schema/media-type.js'
import { namedFile } from './call-input.js'
import { Client } from './client.js'
import type { Session } from './command.js'
import { fileSource, stdinSource, typeByName, upload } from './upload.js'

// What `plan` and `run` are given: a workflow, and its inputs.

export type Pair = [key: string, value: string]

export interface Registered {
  name: string
  version?: string
}

export const workflowPath = (name: string): string => `/v1/workflows/${encodeURIComponent(name)}`

/** A parser for commander, of `NAME` or `NAME@VERSION`. */
export function registered(written: string): Registered {
  const [, name, version] = /^([^@]+)(?:@(.+))?$/s.exec(written) ?? []
  if (name !== undefined && !/^\.\.?$/.test(name)) return { name, version }
  throw new InvalidArgumentError('Give NAME or NAME@VERSION. "pervasive workflow list" shows them.')
}

export function withInputs(command: Command): Command {
  return command.option(
    '--input <key=value>',
    'text or JSON; @FILE for a file; - for stdin; cid:CID or cid:LABEL for a stored file. A key that comes again makes a list',
    (written: string, earlier: Pair[] = []): Pair[] => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(written) ?? []
      if (key !== undefined && value !== undefined) return [...earlier, [key, value]]
      throw new InvalidArgumentError('Give KEY=VALUE, such as doc=@notes.md.')
    }
  )
}

/** The body of a request to plan or run. `target` is a file where there is one, and otherwise a registered name. */
export async function readJob(
  session: Session,
  target: string | Registered,
  pairs: Pair[] = []
): Promise<object> {
  if (pairs.filter(([, value]) => value === '-').length > 1)
    throw invalidArgument('Only one input can be stdin')
  const workflow =
    typeof target === 'string' ? await fileOrName(session, target) : await known(session, target)
  const values = new Map<string, unknown[]>()
  for (const [key, value] of pairs)
    values.set(key, [...(values.get(key) ?? []), await readValue(session, key, value)])
  const inputs = Array.from(values, ([key, all]) => [key, all.length === 1 ? all[0] : all])
  return { ...workflow, inputs: Object.fromEntries(inputs) }
}

/** A pipe can be read only once, and is never taken for a bundle. */
export async function holdsBundle(path: string): Promise<boolean> {
  const found = await stat(path).catch(() => undefined)
  if (found === undefined || !(found.isFile() || found.isDirectory())) return false
  const { isBundle } = await import('../workflow/bundle/index.js')
  return isBundle(path)
}

/** Asked first, so that no input is stored for a run that cannot start. */
async function known(session: Session, { name, version }: Registered): Promise<object> {
  await new Client(session).json({ path: workflowPath(name), query: { version } })
  return { workflow: name, version }
}

async function fileOrName(session: Session, target: string): Promise<object> {
  const isCode = await holdsBundle(target)
  if (!isCode && existsSync(target)) return { source: await readText(target), file: target }
  try {
    return await known(session, registered(target))
  } catch (error) {
    const isUnknown = error instanceof InvalidArgumentError || hasCode(error, 'NOT_FOUND')
    if (isCode && isUnknown) {
      const advice = `A bundle has code, and must be installed first: ${session.suggest('workflow', 'add', target)}`
      throw invalidArgument(`${target} is not a workflow file. ${advice}`)
    }
    if (error instanceof InvalidArgumentError || (isUnknown && /[/\\]|\.(ya?ml|json|zip)$/i.test(target)))
      throw new PervasiveError('NOT_FOUND', `Cannot read ${target}: there is no such file`)
    throw error
  }
}

async function readValue(session: Session, key: string, value: string): Promise<unknown> {
  if (value === '-' || /^@./s.test(value)) return `cid:${await store(session, value)}`
  const stored = await namedFile(session, value)
  // A label stays, since steps are told the labels of their files.
  if (stored !== undefined) return value.startsWith('cid:') ? value : `cid:${stored}`
  checkArgument(value, `The input ${key}`)
  try {
    const read = jsonOrText(value, `The input ${key}`)
    // As a number, a version such as 1.10 would reach its step as 1.1.
    return typeof read === 'number' && String(read) !== value ? value : read
  } catch (cause) {
    if (!hasCode(cause, 'MALFORMED')) throw cause
    const advice = 'Text that starts with [ or { goes in double quotes, as a JSON string.'
    throw new PervasiveError('INVALID_INPUT', `${cause.message}\n${advice}`, { cause })
  }
}

/** As `put` does. Where its name gives no type, a file is plain text if it starts as text. */
async function store(session: Session, argument: string): Promise<string> {
  const path = argument.slice(1)
  const source = argument === '-' ? stdinSource() : await fileSource(path)
  // Nobody should type an input only to learn that there is no daemon.
  if (argument === '-') await new Client(session).check()
  const { head, all } = await peek(source.pieces, LIMITS.payloadBytes)
  const type = (await typeByName(path)) ?? (startsAsText(head) ? 'text/plain' : 'application/octet-stream')
  const pieces = valueKind(type) === 'bytes' ? all : utf8Pieces(all, source.name)
  return (await upload(session, { ...source, pieces }, { type })).cid
}

function startsAsText(head: Buffer): boolean {
  if (head.includes(0)) return looksWide(head) && head.readUInt8(0) >= 0xfe
  // Its last character may be cut short.
  return [0, 1, 2, 3].some((cut) => isUtf8(head.subarray(0, head.length - cut)))
}
