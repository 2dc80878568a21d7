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
import { admissionOf, checkAbsolute, isOpenToAll, isSame, secretsOf } from './registration.js'
import { RegistryFile } from './registry-file.js'
import { REGISTRATION, type Registration } from './request-shapes.js'

interface Entry {
  registration: Registration
  /** Why other nodes cannot call it. */
  warning?: string
}

export type ProgramView = Pick<Registration, 'name' | 'version' | 'command' | 'cwd' | 'allow' | 'rateLimit'> &
  Pick<Entry, 'warning'>

/** The programs that a folder serves for good. A change is on disk before it is acknowledged. */
export class Programs {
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
      ({ registration: { name, version, command, cwd, allow, rateLimit }, warning }) => ({
        name,
        version,
        command,
        cwd,
        allow,
        rateLimit,
        warning
      })
    )
  }

  /** The names that are served to some callers only. */
  restricted(): string[] {
    return this.#entries.flatMap(({ registration: { name, allow } }) =>
      isOpenToAll(this.#node, allow) ? [] : name
    )
  }

  /** The end of what a program wrote to stderr, if it failed that task lately. It is never written to disk. */
  stderrOf(task: string): string | undefined {
    return this.#stderr.get(task)
  }

  /** Takes no more tasks, for a daemon that is stopping. What is registered stays so. */
  suspend(): Promise<unknown> {
    return this.#file.inTurn(() =>
      Promise.all(
        this.#entries.flatMap((entry) => this.#contractOf(entry) ?? []).map((cid) => this.#node.withdraw(cid))
      )
    )
  }

  /** Serves what was registered. One that cannot be served stays registered, and holds up no other. */
  restore(): Promise<void> {
    return this.#file.inTurn(async () => {
      for (const registration of await this.#file.read()) {
        const entry = await this.#serve(registration).then(
          ({ warning }): Entry => ({ registration, warning }),
          (error: unknown): Entry => ({
            registration,
            warning: `${registration.name} is not served until it is provided again. ${messageOf(error)}`
          })
        )
        this.#entries.push(entry)
        if (entry.warning !== undefined) this.#logger.warn({ capability: registration.name }, entry.warning)
      }
    })
  }

  /** The same name and version replaces the earlier one. */
  provide(registration: Registration): Promise<{ capability: Match; warning?: string }> {
    return this.#file.inTurn(async () => {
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

  /** Takes a name, for all its versions, or a contract's CID. */
  withdraw(capability: string): Promise<void> {
    return this.#file.inTurn(async () => {
      const gone = this.#entries.filter((entry) =>
        [entry.registration.name, this.#contractOf(entry)].includes(capability)
      )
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

  async #serve(registration: Registration): Promise<{ capability: Match; warning?: string }> {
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
    const admission = admissionOf(this.#node, allow, contract.name)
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
    await this.#file.write(entries.map(({ registration }) => registration))
    this.#entries = entries
  }
}

function chunkKind({ output = 'text/plain' }: Registration): Kind {
  const [form, ...others] = formsOf(output, 'output')
  if (form !== undefined && others.length === 0) return valueKind(form.port.type)
  throw invalidArgument('A program that streams has one output type, which says how its stdout is cut')
}
