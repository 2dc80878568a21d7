import { decode as decodeCbor } from '@ipld/dag-cbor'
import { CID } from 'multiformats/cid'
import type { Terms } from '../../evidence/agreement.js'
import { checkPolicies, travellingPolicies } from '../../evidence/policy-record.js'
import { invalidArgument } from '../../objects/arguments.js'
import { encode, parseCid } from '../../objects/block.js'
import type { Envelope, Verified } from '../../objects/envelope.js'
import { messageOf, PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import type { Change } from '../../store/writer.js'
import type { Context } from '../context.js'
import { Library } from './library.js'
import { Standing } from './standing.js'

export type Policy = Envelope<'Policy'>

/** The scopes whose policies bind every task of a node that has added them. */
export const AMBIENT_SCOPES = ['agent', 'jurisdiction']

/** Which policies bind a task, on either side. */
export class Policies {
  readonly library: Library
  readonly standing: Standing
  /** The policies that were added to this node, and are not revoked here. */
  readonly added = new Map<string, Policy>()
  /** Rises when the policies that bind every task may have changed. */
  revision = 0
  #ambient: Promise<Policy[]> | undefined
  readonly #listeners: (() => void)[] = []

  constructor(
    private readonly context: Pick<
      Context,
      'notary' | 'store' | 'peers' | 'logger' | 'statements' | 'authority'
    >,
    shutdown: AbortSignal
  ) {
    this.library = new Library(context, shutdown)
    this.standing = new Standing((did) => context.authority?.isCurator(did) === true)
  }

  async start(): Promise<void> {
    const { store, statements, authority } = this.context
    for await (const { name } of store.records('policy', 'added')) {
      this.added.set(name, this.library.remember(store.envelope(CID.parse(name), ['Policy'])))
    }
    statements.follow('PolicyUpdate', (update) => this.#hear(update))
    authority?.onChange(() => this.changed(true))
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener)
  }

  /** `ambient`: the change may touch every task, so no Offer that stands can be relied on. */
  changed(ambient: boolean): void {
    if (ambient) {
      this.revision++
      this.#ambient = undefined
    }
    for (const listener of this.#listeners) listener()
  }

  /** A label or a CID, with or without `cid:`. */
  cidOf(name: unknown): CID {
    if (typeof name !== 'string') throw invalidArgument('A policy is named by its label or its CID')
    const cid = parseCid(name) ?? this.context.store.linked('policy', `label/${name.replace(/^cid:/, '')}`)
    if (cid !== undefined) return cid
    throw new PervasiveError(
      'POLICY_DENIED',
      `This node has no policy ${JSON.stringify(name)}, and so denies. Add it first.`
    )
  }

  /** Each named policy, or what has superseded it. */
  async named(names: unknown): Promise<Policy[]> {
    if (!Array.isArray(names)) throw invalidArgument('policies takes a list of labels or CIDs')
    return distinct(await Promise.all(names.map((name) => this.#current(this.cidOf(name)))))
  }

  /** What a requester binds: this node's own, the named ones, those of the trace, and those of the parent task. */
  async forCall(names: unknown, trace: string | undefined, parent: Terms | undefined): Promise<Policy[]> {
    const ambient = await this.ambient()
    if (names === undefined && trace === undefined && parent === undefined) return ambient
    const ofTrace = await Promise.all(this.#ofTrace(trace ?? '').map((cid) => this.#current(cid)))
    return checked([
      ...ambient,
      ...(await this.named(names ?? [])),
      ...ofTrace,
      ...(parent ? travellingPolicies(parent) : [])
    ])
  }

  /** Makes the policies of scope `trace` stick to the trace. */
  traceRecords(trace: string, policies: readonly Policy[]): NonNullable<Change['records']> {
    const cids = policies.filter(({ body }) => body.scope === 'trace').map(({ cid }) => cid)
    const earlier = cids.length === 0 ? [] : this.#ofTrace(trace)
    const added = cids.filter((cid) => !earlier.some((each) => each.equals(cid)))
    return added.length === 0
      ? []
      : [{ table: 'policy', name: `trace/${trace}`, value: encode([...earlier, ...added]) }]
  }

  /** What a provider binds. One that has been superseded stays, since it was asked for, and its successor joins it. */
  async forOffer(
    intent: Envelope<'Intent'>,
    required: readonly CID[]
  ): Promise<{ all: Policy[]; own: Policy[] }> {
    const withSuccessor = async (cid: CID, holder?: string): Promise<Policy[]> => [
      await this.library.obtain(cid, holder),
      await this.#current(cid)
    ]
    const asked = intent.body.policies ?? []
    if (asked.length > LIMITS.policies)
      throw new PervasiveError('POLICY_DENIED', `A task may be under ${LIMITS.policies} policies`)
    const own = [
      ...(await this.ambient()),
      ...(await Promise.all(required.map((cid) => withSuccessor(cid)))).flat()
    ]
    return {
      own,
      all: checked([
        ...own,
        ...(await Promise.all(asked.map((cid) => withSuccessor(cid, intent.sender)))).flat()
      ])
    }
  }

  /** Whether none of an Offer's policies has been revoked, or superseded by one that it lacks. */
  stillBinds(policies: readonly Policy[]): boolean {
    return policies.every((policy) => {
      let [current, fate] = [policy as Policy | undefined, this.standing.fate(policy.cid, policy.sender)]
      for (let step = 0; fate instanceof CID && step < LIMITS.successors; step++) {
        current = this.library.find(fate)
        fate = current && this.standing.fate(current.cid, current.sender)
      }
      return fate === undefined && policies.some(({ cid }) => cid.equals(current?.cid))
    })
  }

  /** Those that bind every task here. A failure is not remembered, so a mandate that is out of reach is asked for again. */
  ambient(): Promise<Policy[]> {
    const resolving = (this.#ambient ??= this.#resolveAmbient())
    return resolving.catch((error: unknown) => {
      if (this.#ambient === resolving) this.#ambient = undefined
      throw error
    })
  }

  async #resolveAmbient(): Promise<Policy[]> {
    const { statements, authority, store } = this.context
    if (authority !== undefined) await statements.settled()
    const mandatory = await Promise.all(this.standing.mandates().map((cid) => this.#follow(cid, true)))
    const own = [...this.added.values()].filter(({ body }) => AMBIENT_SCOPES.includes(body.scope))
    const policies = distinct(
      [...mandatory, ...(await Promise.all(own.map(({ cid }) => this.#follow(cid))))].filter(
        (policy) => policy !== undefined
      )
    )
    // A mandate must hold after a restart, with nobody at hand to ask.
    const missing = policies.filter(({ cid }) => !store.has(cid))
    if (missing.length > 0) await store.commit({ blocks: missing })
    return policies
  }

  async #current(cid: CID): Promise<Policy> {
    const policy = await this.#follow(cid)
    if (policy === undefined)
      throw new PervasiveError(
        'POLICY_DENIED',
        `Policy ${cid} has been revoked, and so denies what asks for it`
      )
    return policy
  }

  /** The end of its line of successors, or undefined if that is revoked. */
  async #follow(first: CID, mandatory = false): Promise<Policy | undefined> {
    for (let [cid, step] = [first, 0]; step < LIMITS.successors; step++) {
      if (mandatory) this.standing.mandated.add(cid.toString())
      const fate =
        this.standing.fate(cid, undefined) ?? this.standing.fate(cid, (await this.library.obtain(cid)).sender)
      if (fate === 'revoked') return undefined
      if (fate === undefined) return this.library.obtain(cid)
      cid = fate
    }
    throw new PervasiveError('POLICY_DENIED', `Policy ${first} has more than ${LIMITS.successors} successors`)
  }

  #ofTrace(trace: string): CID[] {
    const record = this.context.store.record('policy', `trace/${trace}`)
    return record === undefined ? [] : decodeCbor<CID[]>(record)
  }

  #hear(update: Verified<'PolicyUpdate'>): void {
    const { notary, store, statements, authority, logger } = this.context
    const { sender, links } = update
    const binding = sender === notary.did || authority?.isCurator(sender) === true
    const matters = binding || store.findEnvelope(links.policy, ['Policy'])?.sender === sender
    this.standing.add(update, matters)
    if (!matters) return
    statements
      .keep(update)
      .catch((error: unknown) =>
        logger.error({ error: messageOf(error) }, 'A policy update could not be kept')
      )
    this.changed(binding)
    // Fetched now, while its sender is likely to be at hand.
    if (binding) this.ambient().catch(() => {})
  }
}

function distinct(policies: Policy[]): Policy[] {
  return [...new Map(policies.map((policy) => [policy.cid.toString(), policy])).values()]
}

function checked(policies: Policy[]): Policy[] {
  const result = distinct(policies)
  checkPolicies(result)
  return result
}
