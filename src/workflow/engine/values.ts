import type { CallResult, Match, PervasiveNode } from '../../node/index.js'
import { Content, StoredFile } from '../../objects/content.js'
import { isBytes, isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { ENGINE_LIMITS, LIMITS } from '../../objects/limits.js'
import { fromBytes, type Kind, Unfit, withoutByteOrderMark } from '../../objects/values.js'
import { readBounded } from '../../reader/bytes.js'
import { mediaTypeFits, valueKind } from '../../schema/media-type.js'
import { quoted } from '../../text/mistake.js'
import { fileReference, type Scope } from '../language/index.js'
import type { FileInfo, RunRequest } from './request.js'

// A run's data. A JSON file is its value from the start. A text file is read only where its text is needed.

/** What a member of a list or an object weighs, beside its text. */
const MEMBER_BYTES = 8

const weights = new WeakMap<object, number>()
/** For messages. */
const labels = new WeakMap<StoredFile, string>()

export async function openInputs(
  node: PervasiveNode,
  request: RunRequest
): Promise<Pick<Scope, 'inputs' | 'files'>> {
  const inputs = new Map<string, unknown>(Object.entries(request.inputs))
  const files = new Map<string, unknown>()
  const room = { left: ENGINE_LIMITS.valueBytes }
  for (const [name, pinned] of Object.entries(request.files)) {
    const given = inputs.get(name)
    const withPins = (change: (info: FileInfo) => Promise<unknown>): Promise<unknown> => {
      const queue = pinned.values()
      return replaced(given, async (leaf) => {
        const info = fileReference(leaf) === undefined ? undefined : queue.next().value
        return info === undefined ? leaf : change(info)
      })
    }
    const open = async (info: FileInfo): Promise<unknown> => {
      const stored = await node.get(info.cid)
      const file = new StoredFile(info.cid, info.size, info.type, () => stored[Symbol.asyncIterator]())
      labels.set(file, info.label ?? info.cid)
      return kindOf(file) === 'json' ? read(file, room) : file
    }
    files.set(name, await withPins(async (info) => info))
    inputs.set(name, await withPins(open))
  }
  return { inputs: Object.fromEntries(inputs), files: Object.fromEntries(files) }
}

/** The value with each text file in it as its text. */
export async function withTexts(value: unknown): Promise<unknown> {
  const isText = (leaf: unknown): leaf is StoredFile => leaf instanceof StoredFile && kindOf(leaf) === 'text'
  if (!holds(bounded(value), isText)) return value
  const room = { left: ENGINE_LIMITS.valueBytes }
  return replaced(value, async (leaf) => (isText(leaf) ? read(leaf, room) : leaf))
}

/** A file that is a task's whole input keeps its type, if the contract takes that. A small one travels in the message. */
export async function taskInput(value: unknown, { io }: Match): Promise<unknown> {
  if (!(value instanceof StoredFile)) return withTexts(value)
  const { type = 'application/octet-stream', size } = value
  const fits = io.input.some((port) => mediaTypeFits(type, port.type) || valueKind(port.type) !== 'json')
  if (!fits) return withTexts(value)
  return size > LIMITS.bulkBytes ? value : new Content(await readBounded(value, size, value.cid), value.type)
}

/** Bytes keep their media type for the next step. */
export function valueOf({ output, type }: CallResult): unknown {
  return isBytes(output) ? new Content(output, type) : output
}

/** The value as CEL reads it. */
export async function plain(value: unknown): Promise<unknown> {
  const data = await withTexts(value)
  if (!holds(data, (leaf) => leaf instanceof Content)) return data
  return replaced(data, async (leaf) =>
    leaf instanceof StoredFile ? leaf.toJSON() : leaf instanceof Content ? leaf.data : leaf
  )
}

/** The value as JSON for a person, to whom bytes say nothing. */
export async function shown(value: unknown): Promise<unknown> {
  return replaced(await plain(value), async (leaf) => (isBytes(leaf) ? { size: leaf.length } : leaf))
}

/** A loop can double a value in each round at no cost, until something has to write it out. */
export function bounded<Value>(value: Value): Value {
  checkWeight(weightOf(value))
  return value
}

export function checkWeight(weight: number): void {
  if (weight > ENGINE_LIMITS.valueBytes)
    throw new PervasiveError('TOO_LARGE', `A value in a run may have ${ENGINE_LIMITS.valueBytes} bytes`)
}

export function weightOf(value: unknown): number {
  if (typeof value === 'string' || isBytes(value)) return value.length
  if (!hasMembers(value)) return value instanceof Content && isBytes(value.data) ? value.data.length : 0
  const weight =
    weights.get(value) ??
    Object.entries(value).reduce(
      (sum, [key, member]) => sum + MEMBER_BYTES + key.length + weightOf(member),
      0
    )
  weights.set(value, weight)
  return weight
}

function hasMembers(value: unknown): value is unknown[] | Record<string, unknown> {
  return Array.isArray(value) || (isRecord(value) && !(value instanceof Content))
}

function holds(value: unknown, wanted: (leaf: unknown) => boolean): boolean {
  return hasMembers(value) ? Object.values(value).some((member) => holds(member, wanted)) : wanted(value)
}

/** Visits the leaves one at a time, in their order. */
async function replaced(value: unknown, change: (leaf: unknown) => Promise<unknown>): Promise<unknown> {
  if (!hasMembers(value)) return change(value)
  const members: [string, unknown][] = []
  for (const [key, member] of Object.entries(value)) members.push([key, await replaced(member, change)])
  return Array.isArray(value) ? members.map(([, member]) => member) : Object.fromEntries(members)
}

function kindOf({ type }: StoredFile): Kind {
  return type === undefined ? 'bytes' : valueKind(type)
}

async function read(file: StoredFile, room: { left: number }): Promise<unknown> {
  const name = `The file ${quoted(labels.get(file) ?? file.cid)}`
  const bytes = await readBounded(file, LIMITS.loadedBytes, name)
  checkWeight(ENGINE_LIMITS.valueBytes - (room.left -= bytes.length))
  try {
    return fromBytes(withoutByteOrderMark(bytes), kindOf(file))
  } catch (error) {
    throw error instanceof Unfit ? new PervasiveError('INVALID_INPUT', `${name} ${error.message}`) : error
  }
}
