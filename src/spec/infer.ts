import type { PervasiveNode, TaskReport } from '../node/index.js'
import { parseCid } from '../objects/block.js'
import { PervasiveError } from '../objects/errors.js'
import type { Payload } from '../objects/generated/types.js'
import { LIMITS, SCHEMA_LIMITS, SPEC_LIMITS } from '../objects/limits.js'
import { fromBytes, Unfit } from '../objects/values.js'
import { parseMediaType, valueKind } from '../schema/media-type.js'
import { quoted } from '../text/mistake.js'
import { sketch } from './sketch.js'

type Content = Payload['content']

export interface Inference {
  /** A spec, for a person to read, correct and add. */
  draft: Record<string, unknown>
  /** Tasks that it rests on. */
  samples: number
  /** Completed tasks whose data is erased or too large. */
  passedOver: number
}

/** Drafts a spec from the latest completed tasks of a capability, given by name, label or CID. It stores nothing. */
export async function inferSpec(
  node: PervasiveNode,
  capability: string,
  signal?: AbortSignal
): Promise<Inference> {
  const seen: Record<'input' | 'output', Content[]> = { input: [], output: [] }
  const used: TaskReport[] = []
  let passedOver = 0
  let left: number = SPEC_LIMITS.inferBytes
  for await (const task of completedTasks(node, await wantedAs(node, capability), signal)) {
    const { inputSize = 0, outputSize = 0 } = task.receipt?.metrics ?? {}
    const isSmall =
      Math.max(inputSize, outputSize) <= SPEC_LIMITS.inferValueBytes &&
      (task.receipt?.chunks ?? 0) <= SPEC_LIMITS.inferChunks
    const payloads = isSmall ? await node.payloads(task.id) : undefined
    if (payloads === undefined) {
      passedOver++
      continue
    }
    seen.input.push(...payloads.input)
    seen.output.push(...payloads.output)
    if (used.push(task) === SPEC_LIMITS.inferTasks || (left -= inputSize + outputSize) <= 0) break
  }
  const [latest] = used
  if (latest === undefined) {
    const message =
      passedOver === 0
        ? `This node's log has no completed task of ${quoted(capability)}. Call it a few times first.`
        : `The data of every completed task of ${quoted(capability)} here is erased, or too large to read.`
    throw new PervasiveError('NOT_FOUND', message)
  }
  const { name, version } = latest.capability
  const stream = latest.receipt?.chunks !== undefined
  const terms = { input: portsOf(seen.input), output: portsOf(seen.output), ...(stream && { stream }) }
  return { draft: { name, version, capabilities: { [name]: terms } }, samples: used.length, passedOver }
}

/** The name or CID by which the log may know it. */
async function wantedAs(node: PervasiveNode, capability: string): Promise<string> {
  const cid = parseCid(capability)
  if (cid !== undefined) return cid.toString()
  const declared = await node.declaration(capability).catch(() => undefined)
  return declared?.name ?? capability.replace(/^cid:/, '')
}

async function* completedTasks(
  node: PervasiveNode,
  wanted: string,
  signal?: AbortSignal
): AsyncGenerator<TaskReport> {
  let cursor: string | undefined
  for (let read = 0; read < SPEC_LIMITS.inferScan && signal?.aborted !== true; read += LIMITS.pageSize) {
    const { tasks, next } = await node.tasks({ limit: LIMITS.pageSize, cursor })
    yield* tasks.filter(
      ({ status, capability: { cid, name } }) => status === 'completed' && [cid, name].includes(wanted)
    )
    if ((cursor = next) === undefined) return
  }
}

/** One alternative for each media type. Its parameters are left out, since they may hold a name or an id. */
function portsOf(contents: Content[]): unknown {
  const byType = new Map<string, (Uint8Array | undefined)[]>()
  for (const content of contents) {
    const parsed = parseMediaType(Array.isArray(content) ? 'multipart/mixed' : content.type)
    const type = parsed === undefined ? 'application/octet-stream' : `${parsed.type}/${parsed.subtype}`
    const data = Array.isArray(content) ? undefined : content.data
    if (byType.get(type)?.push(data) === undefined) byType.set(type, [data])
  }
  if (byType.size === 0 || byType.size > SCHEMA_LIMITS.forms) return '*/*'
  const ports = [...byType.keys()].sort().map((type) => portOf(type, byType.get(type) ?? []))
  return ports.length === 1 ? ports[0] : ports
}

/** A program that was provided with no types has plain text, which is drafted as JSON if it always was that. */
function portOf(type: string, samples: (Uint8Array | undefined)[]): unknown {
  if (valueKind(type) !== 'json' && type !== 'text/plain') return type
  const parsed = samples.map(jsonIn)
  const values = parsed.filter((value) => value !== undefined)
  if (values.length === 0) return type
  if (type === 'text/plain')
    return parsed.every((value) => typeof value === 'object' && value !== null) ? sketch(values) : type
  return type === 'application/json' ? sketch(values) : { type, schema: sketch(values) }
}

function jsonIn(data: Uint8Array | undefined): unknown {
  try {
    return data && fromBytes(data, 'json')
  } catch (error) {
    if (error instanceof Unfit) return undefined
    throw error
  }
}
