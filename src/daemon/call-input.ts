import type { PervasiveNode } from '../node/index.js'
import { invalidArgument } from '../objects/arguments.js'
import { Content, StoredFile } from '../objects/content.js'
import type { JsonValue } from './call-output.js'

type TypedValue = JsonValue & { type?: string }

/** A task's input as JSON holds it. */
export interface JsonInput extends Omit<TypedValue, 'value'> {
  input?: unknown
  parts?: TypedValue[]
}

/** Parts a request into the input, as the node takes it, and the other fields. */
export async function takeInput<Request extends JsonInput>(
  node: Pick<PervasiveNode, 'get'>,
  { input, encoding, type, parts, ...options }: Request
): Promise<[input: unknown, options: Omit<Request, keyof JsonInput>]> {
  if (type !== undefined && encoding === undefined) throw invalidArgument('type goes with encoding')
  if (parts === undefined) return [await decode(node, { value: input, encoding, type }), options]
  if (input !== undefined || encoding !== undefined) throw invalidArgument('Give input or parts, not both')
  const decoded = parts.map(async (part) => {
    const value = await decode(node, part)
    return { type: part.type ?? plainTypeOf(value), value }
  })
  return [await Promise.all(decoded), options]
}

async function decode(
  node: Pick<PervasiveNode, 'get'>,
  { value, encoding, type }: TypedValue
): Promise<unknown> {
  if (encoding === undefined) return value
  if (encoding === 'base64') return new Content(fromBase64(value), type)
  if (typeof value !== 'string') throw invalidArgument('With "encoding": "file", give a CID or a label')
  const file = await node.get(value)
  return new StoredFile(file.cid, file.size, type ?? file.type, () => file[Symbol.asyncIterator]())
}

function plainTypeOf(value: unknown): string {
  if (value instanceof Content) return value.type ?? 'application/octet-stream'
  return typeof value === 'string' ? 'text/plain' : 'application/json'
}

/** Node's decoder skips what it cannot read, which would change the input in silence. */
function fromBase64(value: unknown): Uint8Array {
  const bytes = typeof value === 'string' ? Buffer.from(value, 'base64') : undefined
  if (bytes !== undefined && bytes.toString('base64') === value) return bytes
  throw invalidArgument('With "encoding": "base64", give padded base64 on one line')
}
