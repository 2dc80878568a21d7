import { type Logger, type Match, PervasiveError, type PervasiveNode } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { messageOf } from '../../objects/errors.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { abortError, onAbort, sleep, within } from '../../objects/waiting.js'
import { printable } from '../../schema/printable.js'
import { checkUpstream, shownUrl, type Upstream } from '../http/upstream.js'
import type { Bridge, BridgeTerms, Secret } from '../interfaces.js'
import { AgentLine } from './agent-line.js'
import { type Destination, Relay } from './relay.js'
import { contractOf, type SkillContract, skillsOf } from './skill-contract.js'
import { meetAgent } from './upstream-card.js'

export interface A2aOptions {
  /** The agent's URL, or its card's. */
  url: string
  headers?: Record<string, Secret>
  prefix?: string
  /** The ids of the skills to provide. Default: all. */
  skills?: string[]
  terms: BridgeTerms
  logger: Logger
  /** Resolve although the agent is down, and keep trying. */
  patient?: boolean
  /** Gives up the start, and leaves nothing behind. It has no effect once the bridge is open. */
  signal?: AbortSignal
}

interface Provided {
  version: string
  /** The contract as JSON, to tell when it has changed. */
  form: string
  destination: Destination
}

/** Provides each skill of an A2A agent as a capability, and follows the agent's card. */
export async function provideA2a(node: PervasiveNode, options: A2aOptions): Promise<Bridge> {
  const bridge = new A2aBridge(node, options)
  await bridge.open()
  return bridge
}

class A2aBridge implements Bridge {
  warning: string | undefined
  readonly #provided = new Map<string, Provided>()
  readonly #closing = new AbortController()
  #link: { line: AgentLine; relay: Relay } | undefined
  #following: Promise<void> | undefined
  #closed: Promise<void> | undefined

  constructor(
    private readonly node: PervasiveNode,
    private readonly options: A2aOptions
  ) {}

  /** From the node, since a contract changes when one of its policies is superseded. */
  get capabilities(): Match[] {
    return this.node
      .status()
      .capabilities.filter(({ name, version }) => this.#provided.get(name)?.version === version)
  }

  async open(): Promise<void> {
    const { signal, patient } = this.options
    const forget = onAbort(signal, () => this.#closing.abort())
    const fault = await this.#refresh().finally(forget)
    if (signal?.aborted === true || (fault !== undefined && patient !== true)) {
      await this.close()
      throw signal?.aborted === true ? abortError(signal) : fault
    }
    this.#following = this.#follow(fault !== undefined).catch(() => {})
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close())
  }

  async #close(): Promise<void> {
    this.#closing.abort()
    await this.#following
    await Promise.all([...this.#provided.keys()].map((name) => this.#withdraw(name)))
    await this.#link?.relay.close()
  }

  /** Rejects when the bridge closes. */
  async #follow(failing: boolean): Promise<void> {
    const { cardInterval, cardRetry } = A2A_LIMITS
    for (let failures = Number(failing); ;) {
      await sleep(
        failures === 0 ? cardInterval : Math.min(failures * cardRetry, cardInterval),
        this.#closing.signal
      )
      failures = (await this.#refresh()) === undefined ? 0 : failures + 1
    }
  }

  /** After a fault, which it returns, the card that was last read stays in force. */
  async #refresh(): Promise<PervasiveError | undefined> {
    const { logger, url } = this.options
    const before = this.warning
    let fault: PervasiveError | undefined
    try {
      const omissions = await this.#provideSkills()
      this.warning = omissions.length === 0 ? undefined : this.#shown(omissions.map(messageOf).join('; '))
    } catch (error) {
      this.warning = this.#shown(`${shownUrl(url)}: ${messageOf(error)}`)
      fault = new PervasiveError(error instanceof PervasiveError ? error.code : 'UNREACHABLE', this.warning)
    }
    if (this.warning !== undefined && this.warning !== before && !this.#closing.signal.aborted)
      logger.warn({ agent: shownUrl(url), warning: this.warning }, 'An A2A agent is not provided in full')
    return fault
  }

  #shown(text: string): string {
    return printable(this.#link?.line.hide(text) ?? text, A2A_LIMITS.warningLength)
  }

  /** Returns why skills were left out. Throws if all were. */
  async #provideSkills(): Promise<unknown[]> {
    const { prefix, skills: wanted, terms } = this.options
    const { line, relay } = (this.#link ??= this.#linkTo(this.options))
    const agent = await within(A2A_LIMITS.cardTimeout, 'Reading the card', [this.#closing.signal], (signal) =>
      meetAgent(line, signal)
    )
    const skills = skillsOf(agent.card).filter(({ id }) => wanted?.includes(id) ?? true)
    const omissions: unknown[] = (wanted ?? [])
      .filter((id) => !skills.some((skill) => skill.id === id))
      .map((id) => new PervasiveError('NOT_FOUND', `The agent has no skill ${JSON.stringify(id)}`))
    if (skills.length > A2A_LIMITS.skills)
      omissions.push(
        new PervasiveError('TOO_LARGE', `Only the first ${A2A_LIMITS.skills} skills are provided`)
      )

    const taken = new Set(this.node.status().capabilities.map(({ name }) => name))
    const kept = new Set<string>()
    for (const skill of skills.slice(0, A2A_LIMITS.skills)) {
      const contract = contractOf(agent.card, skill, { prefix, tags: terms.tags }, (text) => line.hide(text))
      const { name, output } = contract
      try {
        if (kept.has(name) || (taken.has(name) && !this.#provided.has(name)))
          throw new PervasiveError(
            'CONFLICT',
            `This node already provides ${name}. Withdraw it, or give a prefix.`
          )
        await this.#provide(contract, { agent, skill: skill.id, output }, relay)
        kept.add(name)
      } catch (error) {
        omissions.push(error)
      }
    }
    for (const name of this.#provided.keys()) if (!kept.has(name)) await this.#withdraw(name)
    if (kept.size === 0) throw omissions[0] ?? invalidArgument('The list of skills is empty')
    return omissions
  }

  #linkTo(upstream: Upstream): { line: AgentLine; relay: Relay } {
    const line = new AgentLine(checkUpstream(upstream))
    return { line, relay: new Relay(this.node.did, line, this.options.logger) }
  }

  async #provide(contract: SkillContract, destination: Destination, relay: Relay): Promise<void> {
    const form = JSON.stringify(contract)
    const earlier = this.#provided.get(contract.name)
    if (earlier?.form === form) return void Object.assign(earlier.destination, destination)
    const { version } = await this.node.provide({ ...this.options.terms, ...contract }, (input, task) =>
      relay.handle(destination, input, task)
    )
    if (earlier !== undefined && earlier.version !== version) await this.#withdraw(contract.name)
    this.#provided.set(contract.name, { version, form, destination })
  }

  async #withdraw(name: string): Promise<void> {
    const cid = this.capabilities.find((match) => match.name === name)?.cid
    this.#provided.delete(name)
    // Its operator may have withdrawn it already, or the node stopped.
    if (cid !== undefined) await this.node.withdraw(cid).catch(() => {})
  }
}
