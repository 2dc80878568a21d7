import { LRUCache } from 'lru-cache'
import { programHandler } from '../bridges/program.js'
import { readSecrets } from '../bridges/secrets.js'
import type { Match, PervasiveNode, Task } from '../node/index.js'
import { invalidArgument } from '../objects/arguments.js'
import { messageOf } from '../objects/errors.js'
import { BRIDGE_LIMITS, DAEMON_LIMITS } from '../objects/limits.js'
import type { Logger } from '../objects/logger.js'
import type { Kind } from '../objects/values.js'
import { formsOf } from '../schema/forms.js'
import { valueKind } from '../schema/media-type.js'
import { checkProgram } from '../system/executable.js'
import { hashProgram } from '../system/program-hash.js'
import {
  admissionOf,
  checkAbsolute,
  checkUndeclared,
  type Declared,
  holderOf,
  isOpenToAll,
  isSame,
  secretsOf
} from './registration.js'
import { RegistryFile } from './registry-file.js'
import { REGISTRATION, type Registration } from './request-shapes.js'
import type { Held, Source } from './sources.js'

interface Entry {
  registration: Registration
  /** Where the settings file declares it. Such a one is never stored. */
  declared?: string
  /** Why other nodes cannot call it. */
  warning?: string
}

export type ProgramView = Pick<Registration, 'name' | 'version' | 'command' | 'cwd' | 'allow' | 'rateLimit'> &
  Pick<Entry, 'declared' | 'warning'>

/** The programs that a folder serves for good. A change is on disk before it is acknowledged. */
export class Programs implements Source {
  readonly #node: PervasiveNode
  readonly #file: RegistryFile<Registration>
  readonly #logger: Logger
  readonly #stderr = new LRUCache<string, string>({ max: DAEMON_LIMITS.keptFailures })
  #entries: Entry[] = []

  constructor(node: PervasiveNode, dir: string, logger: Logger) {
    this.#node = node
    this.#file = new RegistryFile(dir, 'programs', REGISTRATION)
    this.#logger = logger
  }

  list(): ProgramView[] {
    return this.#entries.map(
      ({ registration: { name, version, command, cwd, allow, rateLimit }, declared, warning }) => ({
        name,
        version,
        command,
        cwd,
        allow,
        rateLimit,
        declared,
        warning
      })
    )
  }

  held(): Held[] {
    return this.#entries.map(({ registration: { name, allow }, declared }) => ({
      name,
      by: holderOf('a program', declared),
      restricted: !isOpenToAll(this.#node, allow)
    }))
  }

  /** The end of what a program wrote to stderr, if it failed that task lately. It is never written to disk. */
  stderrOf(task: string): string | undefined {
    return this.#stderr.get(task)
  }

  suspend(): Promise<unknown> {
    return this.#file.inTurn(() =>
      Promise.all(
        this.#entries.flatMap((entry) => this.#contractOf(entry) ?? []).map((cid) => this.#node.withdraw(cid))
      )
    )
  }

  /** Learns what is registered, and serves nothing yet. */
  async read(): Promise<void> {
    this.#entries = (await this.#file.read()).map((registration) => ({ registration }))
  }

  /** Serves what was read, and these. One that cannot be served stays registered, and holds up no other. */
  restore(declared: Declared<Registration>[]): Promise<void> {
    return this.#file.inTurn(async () => {
      this.#entries.push(...declared.map((each) => ({ ...each })))
      for (const entry of this.#entries) {
        const { name } = entry.registration
        const until = entry.declared === undefined ? 'it is provided again' : 'the next start'
        entry.warning = await this.#serve(entry.registration, entry.declared).then(
          ({ warning }) => warning,
          (error: unknown) => `${name} is not served until ${until}. ${messageOf(error)}`
        )
        if (entry.warning !== undefined) this.#logger.warn({ capability: name }, entry.warning)
      }
    })
  }

  /** The same name and version replaces the earlier one. */
  provide(registration: Registration): Promise<{ capability: Match; warning?: string }> {
    return this.#file.inTurn(async () => {
      const { name } = registration
      for (const entry of this.#entries)
        if (entry.registration.name === name) checkUndeclared(name, entry.declared)
      const earlier = this.#entries.find((entry) => isSame(entry.registration, registration))
      const wasServed = earlier !== undefined && this.#contractOf(earlier) !== undefined
      const { capability, warning } = await this.#serve(registration)
      // A label can pass to an unrelated policy. From a CID, a restart follows the same successors as this run.
      const policies = registration.policies && capability.policy_requirements
      const others = this.#entries.filter((entry) => entry !== earlier)
      try {
        await this.#save([...others, { registration: { ...registration, policies }, warning }])
      } catch (error) {
        await this.#node.withdraw(capability.cid)
        if (wasServed) await this.#serve(earlier.registration)
        throw error
      }
      return { capability, warning }
    })
  }

  withdraw(capability: string): Promise<void> {
    return this.#file.inTurn(async () => {
      const gone = this.#entries.filter((entry) =>
        [entry.registration.name, this.#contractOf(entry)].includes(capability)
      )
      for (const { registration, declared } of gone) checkUndeclared(registration.name, declared)
      if (gone.length > 0) await this.#save(this.#entries.filter((entry) => !gone.includes(entry)))
      // With nothing of that name registered, it is for the node to say so.
      if (gone.length === 0 || gone.some((entry) => this.#contractOf(entry) !== undefined))
        await this.#node.withdraw(capability)
    })
  }

  /** The contract's CID, while it is served. It changes when one of its policies is superseded. */
  #contractOf({ registration }: Entry): string | undefined {
    return this.#node.status().capabilities.find((match) => isSame(match, registration))?.cid
  }

  async #serve(
    registration: Registration,
    declared?: string
  ): Promise<{ capability: Match; warning?: string }> {
    const { command, cwd, path, env, maxTime, maxMemory, maxOutput, stream, allow, ...contract } =
      registration
    checkAbsolute('cwd', cwd)
    const secrets = secretsOf(env)
    const program = { command, cwd, path, env: await readSecrets(secrets), maxTime, maxMemory, maxOutput }
    await checkProgram(program)
    const failed = ({ id, trace, signal }: Task, stderr: string): void => {
      this.#stderr.set(id, stderr)
      if (signal.aborted) return
      const fields = { capability: contract.name, task: id, trace }
      this.#logger.warn(fields, 'A program failed. "pervasive task show TASK" has its stderr.')
    }
    const admission = admissionOf(this.#node, allow, contract.name, declared)
    const capability = await this.#node.provide(
      {
        concurrency: BRIDGE_LIMITS.programConcurrency,
        ...contract,
        allow: admission.allow,
        streamInput: true,
        code: () => hashProgram(program)
      },
      programHandler(program, {
        stream: stream === true ? chunkKind(registration) : undefined,
        secrets,
        failed
      })
    )
    return { capability, warning: admission.warning }
  }

  async #save(entries: Entry[]): Promise<void> {
    await this.#file.write(
      entries.flatMap(({ registration, declared }) => (declared === undefined ? registration : []))
    )
    this.#entries = entries
  }
}

export function chunkKind({ output = 'text/plain' }: Registration): Kind {
  const [form, ...others] = formsOf(output, 'output')
  if (form !== undefined && others.length === 0) return valueKind(form.port.type)
  throw invalidArgument('A program that streams has one output type, which says how its stdout is cut')
}
