import type { Declaration, PervasiveNode } from '../../node/index.js'
import { encodeBlock, parseCid } from '../../objects/block.js'
import { isRecord } from '../../objects/data-model.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import { SPEC_LIMITS } from '../../objects/limits.js'
import { OneAtATime } from '../../objects/one-at-a-time.js'
import { schemaBlock } from '../../schema/forms.js'
import type { JsonSchema } from '../../schema/io.js'
import { canonicalForm, contractFor, SPEC_FORMAT } from '../../spec/canonical.js'
import type { FindSchema } from '../../spec/schema-documents.js'
import type { LoadedSpec } from '../../spec/spec.js'
import { quoted } from '../../text/mistake.js'
import {
  checkedAlias,
  type Entry,
  entriesFor,
  entryFor,
  entryOf,
  marked,
  markOf,
  newestFirst,
  titleOf,
  titleParts
} from './entry.js'
import { checkNames, labelsOf, publish } from './publish.js'
import { dropUnused, passLabelsOn } from './unpublish.js'
import { type SpecView, viewOf } from './view.js'

export interface Wait {
  signal?: AbortSignal
  /** Milliseconds to wait for the network, for each object. */
  timeout?: number
}

/** A spec as a client sends it. */
export interface WrittenSpec {
  source: string | Record<string, unknown>
  /** What to call it in a message. */
  file?: string
  /** Those that it names by CID, and that no node may have yet. */
  schemas?: JsonSchema[]
}

/** The specs that a node has added or fetched. They are labelled objects in its store, so a backup has them. */
export class Specs {
  readonly #changes = new OneAtATime()

  constructor(private readonly node: PervasiveNode) {}

  async list(): Promise<Entry[]> {
    const { objects } = this.node
    const entries: Entry[] = []
    for (const { cid, labels } of await objects.list()) {
      const words = labels.flatMap(marked)
      const entry = words.length > 0 ? entryOf(cid, (await objects.get(cid)).value, words) : undefined
      if (entry !== undefined) entries.push(entry)
    }
    return newestFirst(entries)
  }

  /** A request that has a capability's bare name, and no types or version of its own, is for the newest spec's contract. */
  async pointed<Request extends Declaration>(request: Request): Promise<Request> {
    const { name, input, output, version } = request
    if ((input ?? output ?? version) !== undefined) return request
    const titles = (await this.list()).flatMap(({ capabilities }) => capabilities)
    const [newest] = newestFirst(titles.map(titleParts).filter((each) => each.name === name))
    return newest === undefined ? request : { ...request, name: titleOf(newest) }
  }

  /** Reads a spec, and registers nothing. */
  async read({ source, file = 'spec', schemas = [] }: WrittenSpec, wait: Wait): Promise<LoadedSpec> {
    const { parseSpec } = await import('../../spec/read-spec.js')
    const given = new Map(schemas.map((schema) => [schemaBlock(schema).cid.toString(), schema]))
    const find: FindSchema = async (name) =>
      given.get(name) ?? (await this.node.objects.get(name, wait)).value
    return parseSpec(typeof source === 'string' ? source : JSON.stringify(source), file, find)
  }

  /** Takes a name, `NAME@VERSION`, a label, or a CID, which may be one that only a peer has. */
  async get(name: string, wait: Wait): Promise<LoadedSpec> {
    const named = parseCid(name)?.toString() ?? entryFor(await this.list(), name).cid
    const { cid, value } = await this.node.objects.get(named, wait)
    if (!isRecord(value) || value.schema !== SPEC_FORMAT)
      throw new PervasiveError('MALFORMED', `${cid} is an object of another kind, and no ${SPEC_FORMAT}.`)
    // It may be a peer's, so it is read as any file is, and must come to the CID that it had.
    const spec = await this.read({ source: value, file: cid }, wait)
    if (spec.cid === cid) return spec
    throw new PervasiveError('MALFORMED', `${cid} is not a spec in its canonical form.`)
  }

  /**
   * Keeps a spec and serves it to the overlay. It is marked last, so one that is listed is whole, and after a
   * failure the same request completes it. The same name and version replaces the earlier one, and gets its labels.
   */
  register(spec: LoadedSpec, label?: string): Promise<SpecView & { warnings: string[] }> {
    return this.#changes.run(async () => {
      const title = titleOf(spec)
      const aliases = label === undefined ? [] : [checkedAlias(label)]
      checkNames(spec)
      const entries = await this.list()
      const earlier = entries.find((each) => titleOf(each) === title)
      const others = entries.filter((each) => each !== earlier)
      if (others.length >= SPEC_LIMITS.specs) {
        const advice = 'Remove some with "pervasive spec remove".'
        throw new PervasiveError('TOO_LARGE', `A node keeps ${SPEC_LIMITS.specs} specs. ${advice}`)
      }
      const isNewest = newestFirst([...others, spec]).find(({ name }) => name === spec.name) === spec
      const warnings = await this.#takeovers(spec, isNewest, entries)
      await publish(this.node, spec, isNewest)
      for (const word of [...(earlier?.labels ?? []), ...aliases, title])
        await this.node.objects.add(canonicalForm(spec), { label: markOf(word) })
      if (earlier !== undefined && earlier.cid !== spec.cid)
        warnings.unshift(`This replaces ${earlier.cid} as ${title}. Give a changed spec a new version.`)
      return { ...(await this.view(spec)), warnings: [...warnings, ...(await this.#unresolved(spec))] }
    })
  }

  /**
   * Takes a name, for all its versions, `NAME@VERSION`, a label or a CID. A spec is listed, and can be read, until
   * its labels are settled, so after a failure the same request completes that.
   */
  remove(name: string): Promise<{ removed: string; versions: string[] }> {
    return this.#changes.run(async () => {
      const entries = await this.list()
      const named = entriesFor(entries, name)
      const gone = await this.#readable(named)
      const staying = await this.#readable(entries.filter((each) => !named.includes(each)))
      await passLabelsOn(this.node, gone, staying)
      for (const { cid } of named) await this.node.objects.remove(cid)
      await dropUnused(this.node, gone, staying)
      return { removed: named[0].name, versions: named.map(({ version }) => version) }
    })
  }

  /** One whose schemas have been removed must not keep a spec from being added again, or removed. */
  async #readable(entries: Entry[]): Promise<LoadedSpec[]> {
    const specs: LoadedSpec[] = []
    for (const { cid } of entries) {
      const spec = await this.get(cid, { timeout: 1 }).catch(() => undefined)
      if (spec !== undefined) specs.push(spec)
    }
    return specs
  }

  /** Warns of each label in use that the spec takes, unless it had it before. A peer may have chosen them. */
  async #takeovers(spec: LoadedSpec, isNewest: boolean, entries: Entry[]): Promise<string[]> {
    const { node } = this
    const versions = entries.filter(({ name }) => name === spec.name)
    const earlier = await this.#readable(
      versions.filter(({ version }, index) => index === 0 || version === spec.version)
    )
    const own = new Set(earlier.flatMap((each) => labelsOf(each, true)))
    const ofObjects = new Set((await node.objects.list()).flatMap(({ labels }) => labels))
    const isDeclared = (label: string): Promise<boolean> =>
      node.declaration(`cid:${label}`, { timeout: 1 }).then(
        () => true,
        (error: unknown) => !hasCode(error, 'NOT_FOUND')
      )
    const warnings: string[] = []
    for (const label of labelsOf(spec, isNewest)) {
      if (!own.has(label) && (ofObjects.has(label) || (await isDeclared(label))))
        warnings.push(`The label ${quoted(label)} was in use here. It now means what this spec says.`)
    }
    return warnings
  }

  /** With the contract's CID for each capability whose policies have labels that resolve here. */
  async view(spec: LoadedSpec): Promise<SpecView> {
    const resolve = await policyResolver(this.node)
    const capabilities = spec.capabilities.map((capability) => {
      const policies = capability.policies.flatMap((policy) => parseCid(resolve(policy) ?? '') ?? [])
      if (policies.length < capability.policies.length) return capability
      return { cid: encodeBlock(contractFor(capability, policies)).cid.toString(), ...capability }
    })
    return viewOf({ ...spec, capabilities })
  }

  async #unresolved({ capabilities }: LoadedSpec): Promise<string[]> {
    const resolve = await policyResolver(this.node)
    return [...new Set(capabilities.flatMap(({ policies }) => policies))]
      .filter((policy) => resolve(policy) === undefined)
      .map(
        (policy) =>
          `This node has no policy ${quoted(policy)} yet. Add it under that label before the capability is provided or called.`
      )
  }
}

/** Gives the CID that a policy's label has here now. A CID stands for itself. */
export async function policyResolver(node: PervasiveNode): Promise<(policy: string) => string | undefined> {
  const policies = await node.policy.list()
  return (policy) =>
    parseCid(policy)?.toString() ?? policies.find(({ labels }) => labels.includes(policy))?.cid
}
