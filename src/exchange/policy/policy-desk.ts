import type { CID } from 'multiformats/cid'
import { equals } from 'multiformats/bytes'
import { type PolicyReport, reportPolicy } from '../../evidence/report.js'
import { checkOptions, invalidArgument } from '../../objects/arguments.js'
import { encode, parseCid } from '../../objects/block.js'
import { decode as decodeCbor } from '@ipld/dag-cbor'
import { isBytes } from '../../objects/data-model.js'
import type { Envelope } from '../../objects/envelope.js'
import { hasCode, PervasiveError } from '../../objects/errors.js'
import type { PolicyDocument } from '../../objects/generated/types.js'
import { hasShape } from '../../objects/shape.js'
import { type PolicySample, type PolicyTrial, tryPolicy } from '../../policy/trial.js'
import { decodeText } from '../../reader/text.js'
import type { Change } from '../../store/writer.js'
import type { Context } from '../context.js'
import { AMBIENT_SCOPES, checked, type Policies, type Policy } from './policies.js'

export interface PolicyView extends PolicyReport {
  labels: string[]
  status: 'active' | 'superseded' | 'revoked'
  successor?: string
  /** A curator has bound it to every task in the overlay. */
  mandatory: boolean
}

export interface AddPolicyOptions {
  /** Default: the policy's name. Another policy under the same label is superseded. */
  label?: string
  /** The label or CID of a policy that this one replaces. Its issuer or a curator may say so. */
  supersedes?: string
  /** For a curator: binds it to every task in the private overlay. */
  mandatory?: boolean
  /** Records what it would deny, and denies nothing. */
  observe?: boolean
  /** The name of the source, for messages. */
  file?: string
}

export interface PolicyApi {
  /** Signs a policy, given as YAML or JSON text, as a file's bytes or as an object. Adding the same one again changes nothing. */
  add(source: string | object, options?: AddPolicyOptions): Promise<PolicyView>
  /** Those that were added here, and those that are mandatory. */
  list(): Promise<PolicyView[]>
  /** @internal Only those that were added here, for which no peer is waited for. */
  added(): Promise<PolicyView[]>
  /** @internal The policy loses its label, and stops binding by its scope. Nothing is signed. False if there is none. */
  setAside(label: string): Promise<boolean>
  /** @internal Undoes that, unless the label is taken, or the policy has ended or is enforced where `mode` is not. */
  bringBack(label: string, mode: PolicyDocument['mode']): Promise<void>
  /** Takes a label or a CID. It is final. */
  revoke(policy: string): Promise<void>
  /** Takes a label, a CID, or a source as `add` does. Nothing is signed or stored. */
  test(policy: string | object, sample?: PolicySample): Promise<PolicyTrial>
}

/** What an operator does with policies. */
export class PolicyDesk implements PolicyApi {
  constructor(
    private readonly context: Pick<Context, 'notary' | 'store' | 'statements' | 'authority'>,
    private readonly policies: Policies
  ) {}

  async add(source: string | object, options: AddPolicyOptions = {}): Promise<PolicyView> {
    checkOptions('policy.add', options, ['label', 'supersedes', 'mandatory', 'observe', 'file'])
    const { notary, store } = this.context
    const { library, added } = this.policies
    const read = await readSource(source, options.file)
    const body: PolicyDocument = options.observe === true ? { ...read, mode: 'observe' } : read
    const label = (options.label ?? body.name).replace(/^cid:/, '')
    if (!hasShape('Label', label) || parseCid(label) !== undefined)
      throw invalidArgument('A label is one line of up to 200 characters that is not itself a CID')
    if (options.mandatory === true && !this.#isCurator()) {
      throw new PervasiveError(
        'NOT_ALLOWED',
        'Only a curator of a private overlay can make a policy mandatory'
      )
    }
    const holder = this.#holderOf(label)
    const same = holder !== undefined && equals(encode(holder.body), encode(body))
    const policy = same ? holder : library.remember(notary.seal('Policy', { body }))
    const replaced = [
      ...(same || holder === undefined ? [] : [holder]),
      ...(options.supersedes === undefined ? [] : [await this.#own(options.supersedes)])
    ].filter(({ cid }) => !cid.equals(policy.cid))
    if (body.mode === 'observe' && replaced.some((earlier) => earlier.body.mode === 'enforce')) {
      throw new PervasiveError(
        'CONFLICT',
        'A policy that only observes would replace one that is enforced. Try it under another label.'
      )
    }
    if (options.mandatory === true || AMBIENT_SCOPES.includes(body.scope)) {
      const staying = (await this.policies.ambient().catch(() => [])).filter(
        ({ cid }) => !replaced.some((each) => each.cid.equals(cid))
      )
      checked([...staying, policy])
    }
    const records: Change['records'] = [
      { table: 'policy', name: `label/${label}`, value: policy.cid.bytes },
      { table: 'policy', name: `added/${policy.cid}`, value: new Uint8Array() }
    ]
    await store.commit({ log: { peer: notary.did, envelopes: [policy] }, records })
    added.set(policy.cid.toString(), policy)
    this.policies.labels.set(label, policy.cid)
    if (!same || options.mandatory === true)
      await this.#update(policy.cid, {
        action: 'activate',
        mandatory: options.mandatory === true || undefined
      })
    for (const { cid } of replaced) await this.#end(cid, policy.cid)
    return this.#view(policy, await this.#labels())
  }

  async list(): Promise<PolicyView[]> {
    const all = new Map(
      [...this.policies.added.values(), ...(await this.policies.ambient())].map((policy) => [
        policy.cid.toString(),
        policy
      ])
    )
    const labels = await this.#labels()
    return [...all.values()]
      .sort((one, other) => one.time - other.time)
      .map((policy) => this.#view(policy, labels))
  }

  async added(): Promise<PolicyView[]> {
    const labels = await this.#labels()
    return Array.from(this.policies.added.values(), (policy) => this.#view(policy, labels))
  }

  async setAside(label: string): Promise<boolean> {
    const { added, standing } = this.policies
    const holder = this.#holderOf(label)
    if (holder === undefined) return false
    // Those that it superseded go with it, since each of them leads to it.
    const line = new Set([holder])
    for (const { cid } of line) {
      for (const earlier of added.values())
        if (cid.equals(standing.fate(earlier.cid, earlier.sender))) line.add(earlier)
    }
    const cids = [...line].map(({ cid }) => cid)
    await this.context.store.commit({
      records: [
        { table: 'policy', name: `aside/${label}`, value: encode(cids) },
        { table: 'policy', name: `label/${label}`, value: undefined },
        ...cids.map((cid) => ({ table: 'policy' as const, name: `added/${cid}`, value: undefined }))
      ]
    })
    for (const cid of cids) added.delete(cid.toString())
    this.policies.changed(true)
    return true
  }

  async bringBack(label: string, mode: PolicyDocument['mode']): Promise<void> {
    const { store } = this.context
    const { added, library, standing } = this.policies
    const record = store.record('policy', `aside/${label}`)
    if (record === undefined || this.#holderOf(label) !== undefined) return
    const line = decodeCbor<CID[]>(record).map((cid) => library.remember(store.envelope(cid, ['Policy'])))
    const [policy] = line
    if (policy === undefined || standing.fate(policy.cid, policy.sender) !== undefined) return
    if (mode === 'observe' && policy.body.mode === 'enforce') return
    await store.commit({
      records: [
        { table: 'policy', name: `aside/${label}`, value: undefined },
        { table: 'policy', name: `label/${label}`, value: policy.cid.bytes },
        ...line.map(({ cid }) => ({
          table: 'policy' as const,
          name: `added/${cid}`,
          value: new Uint8Array()
        }))
      ]
    })
    for (const each of line.toReversed()) added.set(each.cid.toString(), each)
    this.policies.changed(true)
  }

  async revoke(name: string): Promise<void> {
    await this.#end((await this.#own(name)).cid, undefined)
  }

  async test(policy: string | object, sample: PolicySample = {}): Promise<PolicyTrial> {
    const isName = typeof policy === 'string' && !/[\n{]/.test(policy)
    return tryPolicy(isName ? (await this.#find(policy)).body : await readSource(policy), sample)
  }

  /** A policy that an earlier key of this node signed can be ended here, though no peer takes the new key's word for it. */
  async #end(policy: CID, successor: CID | undefined): Promise<void> {
    const { notary, store } = this.context
    const { added, library } = this.policies
    await this.#update(policy, { action: successor === undefined ? 'revoke' : 'supersede' }, successor)
    if (library.find(policy)?.sender === notary.did || !added.delete(policy.toString())) return
    await store.commit({ records: [{ table: 'policy', name: `added/${policy}`, value: undefined }] })
    this.policies.changed(true)
  }

  async #update(policy: CID, body: Envelope<'PolicyUpdate'>['body'], successor?: CID): Promise<void> {
    const { notary, store, statements } = this.context
    const update = notary.seal('PolicyUpdate', { links: { policy, successor }, body })
    await store.commit({ log: { peer: notary.did, envelopes: [update] } })
    await statements.keep(update)
  }

  async #own(name: string): Promise<Policy> {
    const policy = await this.#find(name)
    const { added, standing } = this.policies
    await this.policies.ambient().catch(() => {})
    const id = policy.cid.toString()
    if (
      this.#isCurator() ||
      ((policy.sender === this.context.notary.did || added.has(id)) && !standing.mandated.has(id))
    )
      return policy
    throw new PervasiveError(
      'NOT_ALLOWED',
      `Only ${standing.mandated.has(id) ? '' : `its issuer, ${policy.sender}, or `}a curator can end policy ${policy.body.name}`
    )
  }

  async #find(name: string): Promise<Policy> {
    try {
      return await this.policies.library.obtain(this.policies.cidOf(name))
    } catch (error) {
      throw hasCode(error, 'POLICY_DENIED')
        ? new PervasiveError('NOT_FOUND', `This node has no policy ${JSON.stringify(name)}`)
        : error
    }
  }

  /** The policy in force under a label. */
  #holderOf(label: string): Policy | undefined {
    const { added, standing } = this.policies
    const labelled = added.get(String(this.context.store.linked('policy', `label/${label}`)))
    return labelled && standing.fate(labelled.cid, labelled.sender) === undefined ? labelled : undefined
  }

  #isCurator(): boolean {
    return this.context.authority?.isCurator(this.context.notary.did) === true
  }

  async #labels(): Promise<{ name: string; value: Uint8Array }[]> {
    const labels = []
    for await (const label of this.context.store.records('policy', 'label')) labels.unshift(label)
    return labels
  }

  #view(policy: Policy, labels: { name: string; value: Uint8Array }[]): PolicyView {
    const { standing } = this.policies
    const fate = standing.fate(policy.cid, policy.sender)
    return {
      ...reportPolicy(policy),
      labels: labels.filter(({ value }) => equals(value, policy.cid.bytes)).map(({ name }) => name),
      ...(fate === undefined
        ? { status: 'active' }
        : fate === 'revoked'
          ? { status: fate }
          : { status: 'superseded', successor: fate.toString() }),
      mandatory:
        standing.mandated.has(policy.cid.toString()) ||
        standing.mandates().some((cid) => cid.equals(policy.cid))
    }
  }
}

async function readSource(source: string | object, file?: string): Promise<PolicyDocument> {
  const { readPolicy } = await import('../../policy/document.js')
  return readPolicy(isBytes(source) ? decodeText(source, file ?? 'policy') : source, file)
}
