import type { Task } from '../../node/index.js'
import { isRecord } from '../../objects/data-model.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits.js'
import { printable } from '../../schema/printable.js'
import { type Installed, Interpreter, type Message } from './interpreter.js'
import type { Module } from './manifest.js'
import { type Served, timeoutOf } from './to-workflow.js'

/** One task of a router. A module keeps its process, and so its instance, from one of its calls to the next. */
interface Routing {
  signal: AbortSignal
  interpreters: Map<Module, Interpreter>
  /** What the module that it called last raised, for the router to raise in turn. */
  fault?: Message
}

/** The error for a reply that reports an exception. */
export function faultError({ message }: Message): PervasiveError {
  return new PervasiveError('TASK_FAILED', printable(String(message), BUNDLE_LIMITS.faultLength))
}

/** Does the tasks of one bundle's modules. */
export class ModuleTasks {
  /** By the module's id. */
  readonly served = new Map<string, Served>()
  /** By the router's task. */
  readonly #routings = new Map<unknown, Routing>()

  /** `failed` is given a traceback and what the module printed, which are for the operator alone. */
  constructor(
    private readonly installed: Installed,
    private readonly failed: (task: Task, stderr: string) => void
  ) {}

  async run(module: Module, input: unknown, task: Task): Promise<unknown> {
    const caller = this.#routings.get(isRecord(input) ? input.router : undefined)
    const kept = caller?.interpreters.get(module)
    const interpreter =
      kept === undefined || kept.hasEnded
        ? new Interpreter(this.installed, module, (caller ?? task).signal)
        : kept
    caller?.interpreters.set(module, interpreter)

    const routing: Routing = { signal: task.signal, interpreters: new Map() }
    this.#routings.set(task.id, routing)
    let reply: Message | undefined
    try {
      reply = await interpreter.ask({ eval: input }, task.signal, (call) => this.#route(call, task, routing))
      if (!isRecord(reply.fault)) return reply.result
      if (caller !== undefined) caller.fault = reply.fault
      throw faultError(reply.fault)
    } finally {
      this.#routings.delete(task.id)
      const ended = [...routing.interpreters.values(), ...(caller === undefined ? [interpreter] : [])]
      await Promise.all(ended.map((each) => each.close()))
      if (reply?.result === undefined)
        this.failed(task, interpreter.stderr || (isRecord(reply?.fault) ? String(reply.fault.traceback) : ''))
    }
  }

  /** Makes a router's call a child task, which has a receipt of its own. */
  async #route({ module: id, ...call }: Message, task: Task, routing: Routing): Promise<Message> {
    routing.fault = undefined
    try {
      const served = this.served.get(String(id))
      if (served === undefined) throw new PervasiveError('NOT_FOUND', `There is no module ${String(id)}`)
      const options = { provider: task.requester, timeout: timeoutOf(served.module) }
      return { result: (await task.call(served.cid, { ...call, router: task.id }, options)).output }
    } catch (error) {
      return { fault: routing.fault ?? { message: messageOf(error) } }
    }
  }
}
