import { isDeepStrictEqual } from 'node:util'
import type { PervasiveNode } from '../../node/index.js'
import { invalidArgument } from '../../objects/arguments.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import type { Logger } from '../../objects/logger.js'
import { Bundles } from '../../workflow/bundle/index.js'
import { openEngine } from '../../workflow/engine/index.js'
import type { Engine } from '../../workflow/engine/views.js'
import { allSteps, type Json, type Workflow } from '../../workflow/language/index.js'
import type { PlanReport } from '../../workflow/plan/report.js'
import { checkAbsolute } from '../registration.js'
import { thawed } from '../specs/frozen-text.js'
import { bundleOf, type Entry, type Provision, servedAs, titleOf } from './entry.js'
import { publishMacro, readWritten, type Written } from './macro-files.js'
import type { Provided, Provisions, Serve } from './provisions.js'
import { checkedName, checkedVersion, type Registry, versionAfter } from './registry.js'

interface Parts {
  node: PervasiveNode
  dir: string
  logger: Logger
  registry: Registry
  provisions: Provisions
}

/** Each field takes the place of what the file says. */
interface Filing extends Partial<Pick<Entry, 'name' | 'version' | 'description' | 'tags'>> {
  /** The name must be registered, and a version that it has is replaced. */
  update?: boolean
}

/** What a file says of itself. */
type Draft = Pick<Entry, 'name' | 'uses' | 'definition'> & Omit<Filing, 'update'>

/** A text, or a registered workflow. */
interface Job extends Partial<Written> {
  workflow?: string
  version?: string
  inputs?: Record<string, Json>
}

/** What takes the language, the engine or bundles: adding, removing, planning and starting workflows. */
export class Desk {
  #isMarked = false

  private constructor(
    private readonly parts: Parts,
    readonly bundles: Bundles,
    readonly engine: Engine
  ) {}

  /** Modules are served before the runs that call them resume. */
  static async open(parts: Parts): Promise<Desk> {
    const { node, dir, logger, registry, provisions } = parts
    const bundles = new Bundles(node, dir, logger)
    for (const entry of registry.entries) {
      const id = bundleOf(entry)
      if (id === undefined) continue
      await bundles.open(id).catch((error: unknown) => {
        logger.warn({ workflow: titleOf(entry) }, `It cannot run until it is updated. ${messageOf(error)}`)
      })
    }
    await bundles.prune(registry.entries.flatMap((entry) => bundleOf(entry) ?? []))
    const desk = new Desk(parts, bundles, await openEngine(node))
    for (const entry of registry.entries) {
      await provisions.restore(entry, desk.#serve)
      const warning = provisions.warningOf(entry)
      if (warning !== undefined) logger.warn({ workflow: titleOf(entry) }, warning)
    }
    return desk
  }

  async add({ source: given, file: path, ...filing }: Written & Filing, signal: AbortSignal): Promise<Entry> {
    const { node, registry } = this.parts
    const { source, file, version } = thawed({ source: given, file: path })
    const { workflow, macros } = await readWritten(node, { source, file }, {}, signal)
    const { goal: name, description } = workflow
    const uses = Array.from(allSteps(workflow), ({ step }) =>
      step.kind === 'task' ? [step.name, step.using ?? step.name] : []
    )
    const draft = {
      name,
      version,
      description,
      uses: [...new Set(uses.flat())],
      definition: { source, macros }
    }
    return registry.inTurn(() => this.#file(draft, filing))
  }

  install({ path, ...filing }: { path: string } & Filing): Promise<{ entry: Entry; warnings: string[] }> {
    checkAbsolute('path', path)
    return this.parts.registry.inTurn(async () => {
      const { bundle, warnings } = await this.bundles.install(path)
      const { id, name, version, description, tags } = bundle
      const draft = { name, version, description, tags, uses: [], definition: { bundle: id } }
      try {
        return { entry: await this.#file(draft, filing), warnings }
      } finally {
        await this.#release([draft])
      }
    })
  }

  /** Without a version, all of them. */
  remove(name: string, version?: string): Promise<Entry[]> {
    const { registry, provisions } = this.parts
    return registry.inTurn(async () => {
      const found = registry.find(name, version && checkedVersion(version))
      const gone = version === undefined ? registry.versionsOf(name) : [found]
      for (const entry of gone) await this.#checkIdle(entry)
      await registry.replace(gone, [])
      await provisions.end(gone)
      await this.#release(gone)
      return gone
    })
  }

  provide(name: string, { version, ...terms }: Provision & { version?: string }): Promise<Provided> {
    const { registry, provisions } = this.parts
    return registry.inTurn(async () => {
      const entry = registry.find(name, version)
      if (terms.inputs !== undefined && bundleOf(entry) === undefined)
        throw invalidArgument(`${entry.name} declares its inputs. They are named only for a bundle.`)
      return provisions.provide(entry, entry, terms, this.#serve)
    })
  }

  publish(macro: Written & { label?: string }, signal: AbortSignal): ReturnType<typeof publishMacro> {
    return publishMacro(this.parts.node, macro, signal)
  }

  /** The YAML, or a bundle's workflow.json. */
  async sourceOf({ definition }: Entry): Promise<string> {
    return 'source' in definition ? definition.source : (await this.bundles.open(definition.bundle)).text
  }

  async plan(job: Job, signal: AbortSignal): Promise<PlanReport & { mermaid: string }> {
    const { planWorkflow, renderMermaid } = await import('../../workflow/plan/index.js')
    const { workflow, file = 'workflow' } = await this.#read(job, signal)
    const report = await planWorkflow(this.parts.node, workflow, { file, inputs: job.inputs, signal })
    return { ...report, mermaid: renderMermaid(report) }
  }

  /** Resolves with the run's id once it is on disk. */
  async start(
    { trace, callerSpan, ...job }: Job & { trace?: string; callerSpan?: string },
    signal: AbortSignal
  ): Promise<string> {
    const { registry } = this.parts
    // The registry's file tells the next daemon that there may be runs to resume.
    if (!this.#isMarked) await registry.inTurn(() => registry.replace([], []))
    this.#isMarked = true
    const begin = async (): Promise<string> => {
      const { workflow, entry } = await this.#read(job, signal)
      return this.engine.start(workflow, {
        inputs: job.inputs,
        name: entry?.name,
        version: entry?.version,
        trace,
        callerSpan
      })
    }
    // So a bundle is not removed between being found and being run.
    return job.workflow === undefined ? begin() : registry.inTurn(begin)
  }

  async #read(job: Job, signal: AbortSignal): Promise<{ workflow: Workflow; file?: string; entry?: Entry }> {
    const { source, file, workflow: name, version, inputs = {} } = job
    if (source !== undefined && name === undefined && version === undefined) {
      const written = thawed({ source, file })
      return { file: written.file, ...(await readWritten(this.parts.node, written, {}, signal)) }
    }
    if (source !== undefined || name === undefined)
      throw invalidArgument('Give either source, or workflow and perhaps version')
    const entry = this.parts.registry.find(name, version)
    return { entry, file: titleOf(entry), workflow: await this.#workflowOf(entry, Object.keys(inputs)) }
  }

  async #workflowOf(entry: Entry, inputs: string[]): Promise<Workflow> {
    const { definition } = entry
    if ('bundle' in definition) return (await this.bundles.open(definition.bundle)).workflow(inputs)
    const written = { source: definition.source, file: titleOf(entry) }
    return (await readWritten(this.parts.node, written, definition.macros)).workflow
  }

  readonly #serve: Serve = async (entry, options) =>
    this.engine.provide(await this.#workflowOf(entry, entry.provided?.inputs ?? []), options)

  async #file(draft: Draft, { update = false, ...given }: Filing): Promise<Entry> {
    const { registry, provisions } = this.parts
    const name = checkedName(given.name ?? draft.name)
    const versions = registry.versionsOf(name)
    const newest = update ? registry.find(name) : undefined
    const isNew = newest === undefined || !isDeepStrictEqual(newest.definition, draft.definition)
    const unnamed = isNew ? versionAfter(update ? versions : []) : newest.version
    const version = checkedVersion(given.version ?? draft.version ?? unnamed)
    const earlier = versions.find((each) => each.version === version)
    const entry: Entry = {
      name,
      version,
      description: given.description ?? draft.description ?? newest?.description ?? '',
      tags: [...new Set(given.tags ?? draft.tags ?? newest?.tags ?? [])],
      added: new Date().toISOString(),
      uses: draft.uses,
      definition: draft.definition
    }
    if (earlier === undefined) return registry.replace([], [entry]).then(() => entry)

    const { provided, ...stored } = earlier
    if (isDeepStrictEqual(stored, { ...entry, added: earlier.added })) return earlier
    if (!update) {
      const advice = 'Use "pervasive workflow update", or give another --version or --name.'
      throw new PervasiveError('CONFLICT', `${titleOf(entry)} is registered already, and differs. ${advice}`)
    }
    if (bundleOf(earlier) !== bundleOf(entry)) await this.#checkIdle(earlier)
    if (provided === undefined) await registry.replace([earlier], [entry])
    else await provisions.provide(earlier, entry, provided, this.#serve)
    await this.#release([earlier])
    return { ...entry, provided }
  }

  /** A run has its own copy of a workflow's steps, but not of a bundle's code. */
  async #checkIdle(entry: Entry): Promise<void> {
    if (bundleOf(entry) === undefined) return
    for (const name of new Set([entry.name, servedAs(entry) ?? entry.name])) {
      let cursor: string | undefined
      do {
        const { runs, next } = await this.engine.runs({ name, cursor })
        const open = runs.find(({ version, ended }) => version === entry.version && ended === undefined)
        if (open !== undefined) {
          const message = `The run ${open.id} still uses the code of ${titleOf(entry)}. Wait for it, or cancel it.`
          throw new PervasiveError('CONFLICT', message)
        }
        cursor = next
      } while (cursor !== undefined)
    }
  }

  /** Deletes those of their bundles that no version has. */
  async #release(entries: Pick<Entry, 'definition'>[]): Promise<void> {
    const kept = this.parts.registry.entries.map(bundleOf)
    for (const id of new Set(entries.map(bundleOf)))
      if (id !== undefined && !kept.includes(id)) await this.bundles.remove(id)
  }
}
