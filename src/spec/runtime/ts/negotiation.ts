import type { Match, Offer, Price } from 'pervasive-link'
import { cidOf, type Contract } from './contract.js'
import type { Form } from './ports.js'

/** An Offer, with the input and output of the contract that it names. */
export type TypedOffer = Offer & Pick<Match, 'io'>

export interface Limits {
  /** The most to pay, in place of the spec's price. */
  maxPrice?: Price
}

const DECIMALS = 18

/** Every way in which an Offer falls short of the spec. It is acceptable if there is none. */
export function checkOffer(contract: Contract, offer: TypedOffer, limits: Limits = {}): string[] {
  const faults = checkTypes(contract, offer.io)
  const { latency, availability } = contract.slo ?? {}
  if (latency !== undefined && (offer.slo?.latency ?? Infinity) > latency)
    faults.push(`it does not promise a latency of ${latency} ms`)
  if (availability !== undefined && (offer.slo?.availability ?? 0) < availability)
    faults.push(`it does not promise an availability of ${availability}`)
  return [...faults, ...checkTerms(contract, { ...offer, capability: offer.capability.cid }, limits)]
}

export function checkTypes(contract: Contract, io: Match['io']): string[] {
  return (['input', 'output'] as const).flatMap((side) => {
    const [offered, wanted] = [describe(io[side]), describe(contract[side].forms.map(portOf))]
    return offered === wanted ? [] : [`its ${side} is ${offered}, not ${wanted}`]
  })
}

/** What an Offer and a receipt both say. */
export function checkTerms(
  contract: Contract,
  { capability, price, policies }: { capability: string; price: Price; policies: string[] },
  limits: Limits
): string[] {
  const limit = limitOf(contract, limits)
  const unbound = contract.policies?.filter((policy) => !policies.includes(policy)) ?? []
  const faults = unbound.map((policy) => `it does not bind the policy ${policy}`)
  if (scaled(price) > 0n && (price.unit !== limit.unit || scaled(price) > scaled(limit)))
    faults.push(`its price, ${price.amount} ${price.unit}, is not within ${limit.amount} ${limit.unit}`)
  if (capability !== cidOf(contract)) faults.push(`it is for the contract ${capability}, not ${contract.cid}`)
  return faults
}

export function limitOf(contract: Contract, { maxPrice }: Limits): Price {
  return maxPrice ?? contract.price ?? { amount: '0', unit: 'credit' }
}

function portOf({ type, schema }: Form): { type: string; schema?: string } {
  return schema === undefined ? { type } : { type, schema: schema.cid }
}

function describe(ports: Match['io']['input']): string {
  return ports.map(({ type, schema }) => (schema === undefined ? type : `${type} (${schema})`)).join(' or ')
}

function scaled({ amount }: Price): bigint {
  const [whole = '', fraction = ''] = amount.split('.')
  return BigInt(whole + fraction.padEnd(DECIMALS, '0'))
}
