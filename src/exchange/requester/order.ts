import type { Search } from '../../discovery/discovery.js'
import { checkOptions, dids, duration, invalidArgument, wholeNumber } from '../../objects/arguments.js'
import type { PervasiveError } from '../../objects/errors.js'
import type { Price } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import { toPrice } from '../../objects/price.js'
import { within } from '../../objects/waiting.js'
import type { Context } from '../context.js'
import type { Family } from '../family.js'
import type { ChoiceOptions, Target } from '../options.js'
import { CallPolicies } from '../policy/call-policies.js'
import type { Policies } from '../policy/policies.js'
import { toWeights, type Weights } from './scoring.js'

export const CHOICE_OPTIONS = [
  'signal',
  'timeout',
  'provider',
  'maxPrice',
  'policies',
  'attested',
  'minTrust',
  'optimize',
  'signals',
  'negotiate',
  'broadcast',
  'gather'
] satisfies (keyof ChoiceOptions)[]

/** What one call wants of the market, and what it has run into so far. */
export interface Order extends Pick<ChoiceOptions, 'signals' | 'negotiate' | 'broadcast'> {
  /** For messages, and for the Intent. */
  goal: string
  search: Search
  /** Whether the caller named the providers, or opted in to anyone. */
  mayLeaveMachine: boolean
  maxPrice: Price | undefined
  policies: CallPolicies
  weights: Weights
  gather: { count: number; wait: number }
  /** When to stop looking. Zero: after one search of the network. */
  giveUpAt: number
  /** Providers that must not get the task, whatever they bid. */
  excluded: Set<string>
  /** Why a provider's capability gave no Offer, and when to ask again. */
  setbacks: Map<string, { error: PervasiveError; until: number }>
}

export async function toOrder(
  context: Pick<Context, 'discovery' | 'notary' | 'store' | 'authority'> & { policies: Policies },
  target: Target,
  options: ChoiceOptions & { trace?: string; conversation?: string },
  family?: Family
): Promise<Order> {
  const { discovery, notary } = context
  const now = notary.now()
  if (typeof target !== 'string' && (typeof target !== 'object' || target === null))
    throw invalidArgument('The target is a name, a CID or a query')
  if (target === '') throw invalidArgument('The target is empty')
  const query = typeof target === 'string' ? discovery.queryIn(target) : target
  const {
    provider = query.provider,
    maxPrice = query.maxPrice,
    gather = {},
    timeout,
    signals,
    negotiate,
    broadcast
  } = options
  const anyone = Array.isArray(provider) ? provider.includes('anyone') : provider === 'anyone'
  const named = anyone || provider === undefined ? undefined : dids('provider', provider)
  if (named?.length === 0) throw invalidArgument('provider is an empty list')
  checkOptions('gather', gather, ['count', 'wait'])
  // An advertised price can be an opening one, so the limit is for the negotiation to apply. So are policies.
  const attested = options.attested ?? query.attested
  const minTrust = options.minTrust ?? query.minTrust
  const byName =
    typeof target === 'string' && query.name === target && attested === undefined && minTrust === undefined
  const search = byName
    ? discovery.named(target, named)
    : discovery.compile({
        ...query,
        provider: named ?? (provider === query.provider ? undefined : query.provider),
        attested,
        minTrust,
        policies: undefined,
        maxPrice: undefined
      })
  const copies = search.requirements.like?.copies.map(String) ?? []
  const patience = duration('timeout', timeout ?? LIMITS.discoverTimeout, LIMITS.longestTask)
  const policies = new CallPolicies(context, {
    // A provider may have signed its own copies of a labelled contract's policies, and ours bind the task as well.
    names: bothLists(bothLists(options.policies, query.policies), copies.length > 0 ? copies : undefined),
    trace: family?.parent.task.trace ?? options.trace,
    conversation: options.conversation,
    parent: family?.parent.terms
  })
  // Only a node that has just joined a private overlay has to wait for them.
  await (context.authority === undefined
    ? policies.resolve()
    : within(timeout ?? Infinity, 'Learning the mandatory policies', [options.signal], () =>
        policies.resolve()
      ))
  return {
    goal:
      search.query.name ??
      search.query.signature ??
      search.query.text ??
      search.query.capability?.toString() ??
      'the query',
    search,
    mayLeaveMachine: provider !== undefined,
    maxPrice: maxPrice === undefined ? undefined : toPrice(maxPrice),
    policies,
    weights: toWeights(options.optimize),
    gather: {
      count: wholeNumber('gather.count', gather.count ?? LIMITS.bidders, 1, LIMITS.bidders),
      wait: duration('gather.wait', gather.wait ?? LIMITS.offerWindow, LIMITS.bidTimeout)
    },
    giveUpAt: now + patience,
    excluded: new Set(),
    setbacks: new Map(),
    signals,
    negotiate,
    broadcast
  }
}

function bothLists(one: unknown, other: unknown): unknown {
  return Array.isArray(one) && Array.isArray(other) ? [...one, ...other] : (one ?? other)
}
