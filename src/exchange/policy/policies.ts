import { CID } from 'multiformats/cid'
import { checkPolicies } from '../../evidence/policy-record.js'
import { invalidArgument } from '../../objects/arguments.js'
import { parseCid } from '../../objects/block.js'
import type { Envelope } from '../../objects/envelope.js'
import { PervasiveError } from '../../objects/errors.js'
import { LIMITS } from '../../objects/limits.js'
import type { Context } from '../context.js'
import { Library } from './library.js'
import type { Standing } from './standing.js'
import { Updates } from './updates.js'

export type Policy = Envelope<'Policy'>

/** The scopes whose policies bind every task of a node that has added them. */
export const AMBIENT_SCOPES = ['agent', 'jurisdiction']

/** Which policies bind a task, on either side. */
export class Policies {
  readonly library: Library
  readonly standing: Standing
  /** The policies that were added to this node, and are not revoked here. */
  readonly added = new Map<string, Policy>()
  /** The labels that have been read or set, so that a call which names one does not read the store. */
  readonly labels = new Map<string, CID>()
  /** Rises when the policies that bind every task may have changed. */
  revision = 0
  /** Rises when any policy that this node holds may have. */
  changes = 0
  readonly #updates: Updates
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
    this.#updates = new Updates(context, (ambient) => this.changed(ambient), shutdown)
    this.standing = this.#updates.standing
  }

  async start(): Promise<void> {
    const { store } = this.context
    for await (const { name } of store.records('policy', 'added')) {
      this.added.set(name, this.library.remember(store.envelope(CID.parse(name), ['Policy'])))
    }
    await this.#updates.start()
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener)
  }

  /** `ambient`: the change may touch every task, so no Offer that stands can be relied on. */
  changed(ambient: boolean): void {
    if (ambient) {
      this.revision++
      this.#ambient = undefined
      // A mandate is fetched now, while its sender is likely to be at hand.
      this.ambient().catch(() => {})
    }
    this.changes++
    for (const listener of this.#listeners) listener()
  }

  /** A label or a CID, with or without `cid:`. */
  cidOf(name: unknown): CID {
    if (typeof name !== 'string') throw invalidArgument('A policy is named by its label or its CID')
    const cid = parseCid(name) ?? this.#labelled(name.replace(/^cid:/, ''))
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

  #labelled(label: string): CID | undefined {
    const cid = this.labels.get(label) ?? this.context.store.linked('policy', `label/${label}`)
    if (cid !== undefined) this.labels.set(label, cid)
    return cid
  }

  async #resolveAmbient(): Promise<Policy[]> {
    const { store } = this.context
    await this.#updates.heard()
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
}

function distinct(policies: Policy[]): Policy[] {
  return [...new Map(policies.map((policy) => [policy.cid.toString(), policy])).values()]
}

export function checked(policies: Policy[]): Policy[] {
  const result = distinct(policies)
  checkPolicies(result)
  return result
}
