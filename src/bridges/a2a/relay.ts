import type { Part } from '@a2a-js/sdk'
import { type Logger, PervasiveError, type Task } from '../../node/index.js'
import { messageOf } from '../../objects/errors.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { lruTable } from '../../objects/lru-table.js'
import { Deadline, onAbort, throwIfAborted } from '../../objects/waiting.js'
import { mediaTypeFits, valueKind } from '../../schema/media-type.js'
import type { AgentLine } from './agent-line.js'
import { digest } from './digest.js'
import { isPartList, jsonOf, MULTIPART, multipartOf, partsOf, textIn, typeOf, valueOf } from './parts.js'
import type { Agent } from './upstream-card.js'
import { type Context, UpstreamTask } from './upstream-task.js'

export interface Destination {
  agent: Agent
  skill: string
  /** The contract's output types. */
  output: string[]
}

/** Passes this node's tasks to one agent, and its answers back. */
export class Relay {
  readonly #contexts = lruTable<Context>(A2A_LIMITS.contexts)
  readonly #running = new Set<Promise<void>>()
  readonly #closing = new AbortController()

  constructor(
    private readonly did: string,
    private readonly line: AgentLine,
    private readonly logger: Logger
  ) {}

  /** Gives one value, unless the agent streams text. A stream of JSON would reach `call` as a list. */
  async handle({ agent, skill, output }: Destination, input: unknown, task: Task): Promise<unknown> {
    throwIfAborted(this.#closing.signal)
    // A list of parts with no bytes in it comes as JSON.
    const parts = partsOf(input, isPartList(input) ? MULTIPART : task.inputType)
    const upstream = new UpstreamTask(agent, task, skill, this.#contextOf(task), (part) => this.#hide(part))
    const news = this.#run(upstream, parts, task.signal)
    for (let next = await news.next(); next.done !== true; next = await news.next())
      if (next.value) return streamed(upstream, news)
    const made = upstream.answer.parts()
    return fitted(made.length > 0 ? made : upstream.said, output)
  }

  /** Cancels what the agent is still doing for this node. */
  async close(): Promise<void> {
    this.#closing.abort(new PervasiveError('STOPPED', 'The agent is no longer provided'))
    await Promise.all(this.#running)
  }

  async *#run(upstream: UpstreamTask, parts: Part[], signal: AbortSignal): AsyncGenerator<boolean> {
    const lifetime = new Deadline(Infinity, 'The task', signal, this.#closing.signal)
    const over = new Promise<void>((resolve) => onAbort(lifetime.signal, resolve))
      .then(() => upstream.abandon())
      .catch((error: unknown) =>
        // The agent's own words may quote the input.
        this.logger.warn(
          { error: error instanceof Error ? error.name : undefined },
          "An A2A agent's task was not cancelled"
        )
      )
      .finally(() => {
        lifetime.clear()
        this.#running.delete(over)
      })
    this.#running.add(over)
    try {
      yield* upstream.run(parts)
    } catch (error) {
      throwIfAborted(lifetime.signal)
      const message = this.line.hide(messageOf(error))
      throw new PervasiveError(error instanceof PervasiveError ? error.code : 'TASK_FAILED', message)
    } finally {
      lifetime.end()
    }
  }

  /** The proposal depends on nothing that a restart loses. */
  #contextOf({ requester, conversation }: Task): Context {
    if (conversation === undefined) return { id: '', agreed: false }
    const id = digest(this.did, requester, conversation)
    const context = this.#contexts.get(id) ?? { id: asUuid(id), agreed: false }
    this.#contexts.set(id, context)
    return context
  }

  #hide(part: Part): Part {
    const { content } = part
    const hide = (text: string): string => this.line.hide(text)
    const bare = { metadata: undefined, filename: hide(part.filename), mediaType: hide(part.mediaType) }
    if (content === undefined) return bare
    if (content.$case === 'raw')
      return {
        ...bare,
        content: { ...content, value: Buffer.from(hide(content.value.toString('latin1')), 'latin1') }
      }
    if (content.$case !== 'data') return { ...bare, content: { ...content, value: hide(content.value) } }
    const value: unknown = JSON.parse(JSON.stringify(content.value ?? null), (_name, member: unknown) =>
      typeof member === 'string' ? hide(member) : member
    )
    return { ...bare, content: { ...content, value } }
  }
}

/** Text as it comes, and then any other parts as JSON, so that `call` gives a string or else a JSON list. */
async function* streamed({ answer }: UpstreamTask, news: AsyncGenerator<boolean>): AsyncGenerator<unknown> {
  try {
    do {
      const text = answer.takeText()
      if (text !== '') yield text
    } while ((await news.next()).done !== true)
  } finally {
    await news.return(undefined)
  }
  for (const part of answer.parts()) {
    if (textIn(part) === undefined)
      yield valueOf([{ ...part, content: { $case: 'data', value: jsonOf(part) } }])
  }
}

/** A file of a type that the card does not declare keeps its type as the one part of a list. */
function fitted(parts: Part[], output: string[]): unknown {
  const fits = (type: string): boolean =>
    valueKind(type) !== 'bytes' || output.some((declared) => mediaTypeFits(type, declared))
  return parts.map(typeOf).every(fits) ? valueOf(parts) : multipartOf(parts)
}

/** Some agents take no other form of id. */
function asUuid(hex: string): string {
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12})$/, '$1-$2-4$3-8$4-$5')
}
