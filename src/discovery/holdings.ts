import type { CID } from 'multiformats/cid'
import type { Dht } from '../network/interfaces.js'
import { type Block, blockOf, decode, encodeBlock, holdsItsHash, parseCid } from '../objects/block.js'
import { PervasiveError } from '../objects/errors.js'
import type { Capability, DeclaredContract } from '../objects/generated/types.js'
import { OBJECT_LIMITS } from '../objects/limits.js'
import { OneAtATime } from '../objects/one-at-a-time.js'
import { hasShape } from '../objects/shape.js'
import { withPolicies } from '../schema/contract.js'
import type { NamedValue } from '../store/change.js'
import { damaged } from '../store/database.js'
import type { Store } from '../store/store.js'
import { objectKey } from './keys.js'
import { labelIn, Labels, unknownLabel } from './labels.js'
import type { Model } from './screen.js'

/** A contract that this node can read with no provider at hand. */
export interface HeldContract {
  cid: CID
  contract: Capability
  /** Those of its schemas that were declared with it. */
  schemas: Block[]
}

interface Context {
  store: Store
  dht?: Dht
  /** The CID of the policy that a label or CID stands for now. Fails with `POLICY_DENIED`. */
  policyCid(name: string): CID
}

/**
 * The public objects that this node keeps, and the contracts that it has declared. They are records, apart from
 * the store's blocks, so no request for an object can reach a payload or a file, and no erasure reaches an object.
 */
export class Holdings {
  readonly labels: Labels
  /** In bytes, by CID. */
  readonly #sizes = new Map<string, number>()
  readonly #changes = new OneAtATime()

  constructor(private readonly context: Context) {
    this.labels = new Labels(context.store)
  }

  async start(): Promise<void> {
    await this.labels.start()
    for await (const { name, value } of this.context.store.records('public', 'size'))
      this.#announce(name, Number(new TextDecoder().decode(value)))
  }

  list(): { cid: string; size: number; labels: string[] }[] {
    const labels = this.labels.ofObjects()
    return Array.from(this.#sizes, ([cid, size]) => ({ cid, size, labels: labels.get(cid) ?? [] })).sort(
      (one, other) => (one.cid < other.cid ? -1 : 1)
    )
  }

  object(cid: CID): Block | undefined {
    const bytes = this.#sizes.has(cid.toString())
      ? this.context.store.record('public', `object/${cid}`)
      : undefined
    if (bytes === undefined) return undefined
    if (!holdsItsHash({ cid, bytes })) throw damaged(`object ${cid} does not match its hash`)
    return { cid, bytes }
  }

  #keptContract(cid: CID): HeldContract | undefined {
    const block = this.object(cid)
    const contract = block && decode(block.bytes, 'The object', OBJECT_LIMITS.bytes)
    return hasShape('Capability', contract) ? { cid, contract, schemas: [] } : undefined
  }

  /** Undefined unless `label` is that of a contract. A declared one's policies are looked up now. */
  labelledContract(label: string): HeldContract | undefined {
    const { object, declared } = this.labels.get(label) ?? {}
    if (declared === undefined) return object && this.#keptContract(object)
    const contract = withPolicies(declared.contract, declared.policies.map(this.context.policyCid))
    const { cid } = encodeBlock(contract)
    return {
      cid,
      contract,
      get schemas() {
        return declared.schemas.map((bytes) => blockOf(bytes))
      }
    }
  }

  /** As `labelledContract`, for a search. */
  model(text: string): Model | undefined {
    const held = this.labelledContract(text)
    if (held === undefined) return undefined
    const names = this.labels.get(text)?.declared?.policies ?? []
    const pinned = names.filter((name) => parseCid(name) !== undefined).map(this.context.policyCid)
    const { cid, contract } = held
    const copies =
      names.length === 0
        ? []
        : contract.policy_requirements.filter((policy) => !pinned.some((each) => each.equals(policy)))
    return { label: labelIn(text), cid, contract, copies }
  }

  keep({ cid, bytes }: Block, label: string | undefined): Promise<void> {
    return this.#changes.run(async () => {
      const isNew = !this.#sizes.has(cid.toString())
      if (isNew && this.#sizes.size >= OBJECT_LIMITS.kept)
        throw new PervasiveError(
          'TOO_LARGE',
          `A node keeps ${OBJECT_LIMITS.kept} public objects. Remove some.`
        )
      const records = isNew ? recordsOf(cid, bytes) : []
      if (label !== undefined) await this.labels.set(label, { object: cid }, records)
      else if (isNew) await this.context.store.commit({ records })
      if (isNew) this.#announce(cid.toString(), bytes.length)
    })
  }

  declare(label: string, declared: DeclaredContract): Promise<void> {
    return this.#changes.run(() => this.labels.set(label, { declared }))
  }

  /** An object goes with all its labels. */
  remove(text: string): Promise<void> {
    return this.#changes.run(async () => {
      if (this.labels.get(text)?.declared !== undefined) return this.labels.remove([labelIn(text)])
      const cid = this.labels.objectCid(text)
      if (cid === undefined) throw unknownLabel('an object', text)
      if (!this.#sizes.has(cid.toString()))
        throw new PervasiveError('NOT_FOUND', `This node does not keep object ${cid}`)
      await this.labels.remove(this.labels.ofObjects().get(cid.toString()) ?? [], recordsOf(cid, undefined))
      this.#sizes.delete(cid.toString())
      this.context.dht?.unprovide(objectKey(cid))
    })
  }

  #announce(cid: string, size: number): void {
    this.#sizes.set(cid, size)
    this.context.dht?.provide(objectKey(cid))
  }
}

/** The size stands apart, so that a start reads no object. */
function recordsOf(cid: CID, bytes: Uint8Array | undefined): NamedValue[] {
  return [
    { table: 'public', name: `object/${cid}`, value: bytes },
    { table: 'public', name: `size/${cid}`, value: bytes && Buffer.from(String(bytes.length)) }
  ]
}
