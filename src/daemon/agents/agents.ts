import type { Match, PervasiveNode } from '../../node/index.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { AGENT_LIMITS } from '../../objects/limits.js'
import type { Logger } from '../../objects/logger.js'
import { OneAtATime } from '../../objects/one-at-a-time.js'
import { abortError, onAbort, throwIfAborted } from '../../objects/waiting.js'
import { admissionOf, isOpenToAll, isSame } from '../registration.js'
import type { Held, Source } from '../sources.js'
import { type AgentTask, taskOver } from './agent-task.js'
import { Agent } from './agent.js'
import type { AgentEvent, AgentTerms } from './shapes.js'

/** The agents that provide over the HTTP API. Each serves for as long as its connection lasts. */
export class Agents implements Source {
  readonly #connected = new Set<Agent>()
  /** Those that have gone, and whose capability is yet to be withdrawn. */
  readonly #leaving = new Set<Agent>()
  /** Changes take turns, so that an agent that leaves never withdraws what its successor has provided. */
  readonly #changes = new OneAtATime()

  constructor(
    private readonly node: PervasiveNode,
    private readonly logger: Logger
  ) {}

  held(): Held[] {
    return [...this.#serving(), ...this.#leaving].map(({ terms: { name, allow } }) => ({
      name,
      by: 'an agent that is connected to the API',
      restricted: !isOpenToAll(this.node, allow)
    }))
  }

  /** Resolves once the capability is served. `signal` aborts when the agent goes away. */
  connect(terms: AgentTerms, signal: AbortSignal): Promise<AsyncIterable<AgentEvent>> {
    return this.#changes.run(async () => {
      throwIfAborted(signal)
      this.#checkRoom()
      const earlier = this.#serving().find((other) => isSame(other.terms, terms))
      const { allow, warning } = admissionOf(this.node, terms.allow, terms.name)
      const agent = new Agent(terms)
      // It counts as restricted from before it is served.
      this.#connected.add(agent)
      const capability = await this.node
        .provide({ concurrency: AGENT_LIMITS.concurrency, ...terms, allow }, (input, task) =>
          agent.serve(input, task)
        )
        .catch((error: unknown) => {
          this.#connected.delete(agent)
          throw error
        })
      earlier?.retire(new PervasiveError('CONFLICT', `Another agent has taken over ${terms.name}`))
      const leave = (): void => this.#leave(agent, abortError(signal))
      onAbort(signal, leave)
      return (async function* (): AsyncGenerator<AgentEvent> {
        try {
          yield { event: 'ready', capability, warning }
          yield* agent.events()
        } finally {
          leave()
        }
      })()
    })
  }

  task(id: string): AgentTask {
    for (const agent of this.#connected) {
      const task = agent.task(id)
      if (task !== undefined && !task.closed && !task.task.signal.aborted) return task
    }
    throw taskOver(id)
  }

  withdraw(capability: string): Promise<void> {
    return this.#changes.run(async () => {
      const named = this.#serving().filter((agent) =>
        [agent.terms.name, this.#matchOf(agent)?.cid].includes(capability)
      )
      for (const agent of named)
        await this.#retire(agent, new PervasiveError('CANCELLED', `${agent.terms.name} has been withdrawn`))
    })
  }

  /** Tasks that are open go on. */
  suspend(): Promise<unknown> {
    return this.#changes.run(() =>
      Promise.all(this.#serving().map((agent) => this.#retire(agent, stopped())))
    )
  }

  /** For when the node has stopped. */
  close(): void {
    for (const agent of this.#connected) agent.drop(stopped())
    this.#connected.clear()
  }

  #checkRoom(): void {
    if (this.#connected.size >= AGENT_LIMITS.connected)
      throw new PervasiveError('OVERLOADED', `A daemon takes ${AGENT_LIMITS.connected} agents at once`)
  }

  #leave(agent: Agent, reason: PervasiveError): void {
    // A retired agent's capability is withdrawn already, or is another's by now.
    const wasServing = !agent.retired
    this.#connected.delete(agent)
    agent.drop(reason)
    if (!wasServing) return
    this.#leaving.add(agent)
    this.#changes
      .run(async () => {
        this.#leaving.delete(agent)
        if (!this.#serving().some((other) => isSame(other.terms, agent.terms))) await this.#withdraw(agent)
      })
      .catch((error: unknown) =>
        this.logger.debug({ capability: agent.terms.name, error: messageOf(error) }, 'A withdrawal failed')
      )
  }

  async #retire(agent: Agent, reason: PervasiveError): Promise<void> {
    await this.#withdraw(agent)
    agent.retire(reason)
  }

  async #withdraw(agent: Agent): Promise<void> {
    const match = this.#matchOf(agent)
    if (match !== undefined) await this.node.withdraw(match.cid)
  }

  /** From the node, since a contract changes when one of its policies is superseded. */
  #matchOf({ terms }: Agent): Match | undefined {
    return this.node.status().capabilities.find((match) => isSame(match, terms))
  }

  #serving(): Agent[] {
    return [...this.#connected].filter((agent) => !agent.retired)
  }
}

function stopped(): PervasiveError {
  return new PervasiveError('STOPPED', 'The daemon is stopping')
}
