import type { Declaration, PervasiveNode } from '../../node/index.js'
import { encodeBlock, parseCid } from '../../objects/block.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { SPEC_LIMITS } from '../../objects/limits.js'
import { schemaBlock } from '../../schema/forms.js'
import type { JsonSchema } from '../../schema/io.js'
import { contractFor, SPEC_FORMAT } from '../../spec/canonical.js'
import type { FindSchema } from '../../spec/schema-documents.js'
import type { LoadedSpec } from '../../spec/spec.js'
import { quoted } from '../../text/mistake.js'
import { RegistryFile } from '../registry-file.js'
import { clashesOf, type Entry, ENTRY, entryFor, entryOf, newestFirst, titleOf, titleParts } from './entry.js'
import { publish } from './publish.js'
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

/** The specs that a folder has added or fetched. The node's store has the objects, and `specs.json` lists them. */
export class Specs {
  readonly #file: RegistryFile<Entry>

  constructor(
    private readonly node: PervasiveNode,
    dir: string
  ) {
    this.#file = new RegistryFile(dir, 'specs', ENTRY)
  }

  async list(): Promise<Entry[]> {
    return newestFirst(await this.#file.read())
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
   * Keeps a spec and serves it to the overlay. The list is written last, so one that is listed is whole, and after
   * a failure the same request completes it. The same name and version replaces the earlier one.
   */
  register(spec: LoadedSpec, label?: string): Promise<SpecView & { warnings: string[] }> {
    return this.#file.inTurn(async () => {
      const entries = await this.#file.read()
      const entry = entryOf(spec, label, entries)
      const earlier = entries.find((each) => titleOf(each) === titleOf(entry))
      const others = entries.filter((each) => each !== earlier)
      if (others.length >= SPEC_LIMITS.specs)
        throw new PervasiveError(
          'TOO_LARGE',
          `A node keeps ${SPEC_LIMITS.specs} specs. Remove some from specs.json.`
        )
      const kept = [
        ...others.map((each) => ({
          ...each,
          labels: each.labels.filter((one) => !entry.labels.includes(one))
        })),
        entry
      ]
      const isNewest = newestFirst(kept).find(({ name }) => name === spec.name) === entry
      await publish(this.node, spec, isNewest)
      await this.#file.write(kept)
      const warnings = clashesOf(entry, others)
      if (earlier !== undefined && earlier.cid !== spec.cid)
        warnings.unshift(
          `This replaces ${earlier.cid} as ${titleOf(entry)}. Give a changed spec a new version.`
        )
      return { ...(await this.view(spec)), warnings: [...warnings, ...(await this.#unresolved(spec))] }
    })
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
