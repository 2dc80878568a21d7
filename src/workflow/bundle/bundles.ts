import { readdir, rm } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { LRUCache } from 'lru-cache'
import type { PervasiveNode, Task } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { hasCode } from '../../objects/errors.js'
import { BUNDLE_LIMITS } from '../../objects/limits.js'
import type { Logger } from '../../objects/logger.js'
import { OneAtATime } from '../../objects/one-at-a-time.js'
import { quoted } from '../../text/mistake.js'
import type { Bundle } from './bundle.js'
import { codeHasher, filesIn, idOf, readCopy, writeCopy } from './installed-copy.js'
import type { Manifest } from './manifest.js'
import { readSource } from './source.js'
import { toWorkflow } from './to-workflow.js'

const OBJECT = { type: 'object' } as const
const LIST = { type: 'array' } as const
/** From the engine, `inputs` and `earlier`. From a router, `arguments` and `state`. */
const INPUT = {
  ...OBJECT,
  properties: { inputs: OBJECT, earlier: LIST, arguments: LIST, state: OBJECT }
} as const
const OUTPUT = { ...OBJECT, properties: { output: OBJECT, state: OBJECT }, required: ['output'] } as const

/** The bundles in a data folder. It is for the operator alone: to install one is to run its code. */
export class Bundles {
  readonly #node: PervasiveNode
  readonly #folder: string
  readonly #logger: Logger
  readonly #open = new Map<string, Bundle>()
  readonly #stderr = new LRUCache<string, string>({ max: BUNDLE_LIMITS.keptFailures })
  readonly #changes = new OneAtATime()

  constructor(node: PervasiveNode, dir: string, logger: Logger) {
    this.#node = node
    this.#folder = resolve(dir, 'bundles')
    this.#logger = logger
  }

  /** Checks a ZIP or a folder, copies it, and serves its modules. One that is refused leaves nothing behind. */
  install(path: string): Promise<{ bundle: Bundle; warnings: string[] }> {
    return this.#changes.run(async () => {
      const [{ readManifest }, { inspect }] = await Promise.all([
        import('./manifest.js'),
        import('./inspection.js')
      ])
      const files = await readSource(path)
      const manifest = readManifest(files, path)
      const id = idOf(files)
      const folder = this.#folderOf(id)
      const isNew = await readCopy(folder, id).then(
        () => false,
        (error: unknown) => {
          if (hasCode(error, 'STORE_DAMAGED')) return true
          throw error
        }
      )
      if (isNew) await writeCopy(folder, files)
      try {
        const warnings = await inspect({ top: filesIn(folder), manifest }, files, path)
        return {
          bundle: this.#open.get(id) ?? (await this.#serve(id, [...files.keys()], manifest)),
          warnings
        }
      } catch (error) {
        if (isNew) await this.#remove(id)
        throw error
      }
    })
  }

  /** Serves an installed bundle, if it is not served yet. */
  async open(id: string): Promise<Bundle> {
    const load = async (): Promise<Bundle> => {
      const { readManifest } = await import('./manifest.js')
      const { code, paths } = await readCopy(this.#folderOf(id), id)
      return this.#serve(id, paths, readManifest(code, filesIn(this.#folderOf(id))))
    }
    return this.#open.get(id) ?? this.#changes.run(async () => this.#open.get(id) ?? load())
  }

  remove(id: string): Promise<void> {
    return this.#changes.run(() => this.#remove(id))
  }

  /** Removes all but these. */
  prune(kept: Iterable<string>): Promise<void> {
    const ids = new Set(kept)
    return this.#changes.run(async () => {
      for (const name of await readdir(this.#folder).catch(() => []))
        if (isId(name) && !ids.has(name)) await this.#remove(name)
    })
  }

  /** The end of what a module printed, with its traceback, if it failed that task lately. It is never written to disk. */
  stderrOf(task: string): string | undefined {
    return this.#stderr.get(task)
  }

  async #serve(id: string, paths: string[], manifest: Manifest): Promise<Bundle> {
    const { ModuleTasks } = await import('./module-tasks.js')
    const top = filesIn(this.#folderOf(id))
    const tasks = new ModuleTasks({ top, manifest }, (task, stderr) => this.#failed(id, task, stderr))
    const { modules: listed, graph: _graph, ...about } = manifest
    const prefix =
      about.name
        .toLowerCase()
        .match(/[\p{L}\p{N}]+/gu)
        ?.join('-') ?? 'unnamed'
    const modules: Bundle['modules'] = []
    for (const module of listed) {
      const { name, cid } = await this.#node.provide(
        {
          name: `bundle.${prefix}.${module.id}`,
          // Two bundles with one name and version must not replace each other's modules.
          version: `${about.version.replace(/-.*/, '')}+${id.slice(0, 12)}`,
          description: module.description,
          input: INPUT,
          output: OUTPUT,
          allow: [],
          // As upstream, a run that resumes starts again the module that was cut short.
          idempotent: true,
          concurrency: BUNDLE_LIMITS.concurrency,
          code: codeHasher(top, paths, module.folder)
        },
        (input, task) => tasks.run(module, input, task)
      )
      tasks.served.set(module.id, { module, name, cid })
      modules.push({ id: module.id, name: module.name, capability: cid })
    }
    const bundle: Bundle = {
      id,
      ...about,
      modules,
      workflow: (inputs) => toWorkflow(manifest, tasks.served, inputs)
    }
    this.#open.set(id, bundle)
    return bundle
  }

  async #remove(id: string): Promise<void> {
    for (const { capability } of this.#open.get(id)?.modules ?? []) {
      await this.#node.withdraw(capability).catch((error: unknown) => {
        if (!hasCode(error, 'NOT_FOUND')) throw error
      })
    }
    this.#open.delete(id)
    await rm(this.#folderOf(id), { recursive: true, force: true })
  }

  #failed(bundle: string, { id, trace, signal }: Task, stderr: string): void {
    this.#stderr.set(id, stderr)
    if (signal.aborted) return
    this.#logger.warn(
      { bundle, task: id, trace },
      'A module failed. "pervasive task show TASK" has its traceback.'
    )
  }

  #folderOf(id: string): string {
    if (isId(id)) return join(this.#folder, id)
    throw invalidArgument(`${quoted(id)} is not the id of a bundle`)
  }
}

const isId = (name: string): boolean => /^[0-9a-f]{64}$/.test(name)
