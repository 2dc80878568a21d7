import type { Port } from '../objects/generated/types.js'
import type { Listing } from './listing.js'
import type { ContractView, Match } from './views.js'

// Views copy the known fields one by one: a peer's unknown ones stay out, and a caller's changes stay its own.

export function contractViewOf({ cid, contract }: Pick<Listing, 'cid' | 'contract'>): ContractView {
  const { schema, name, version, description, io, side_effects, idempotent, signature } = contract
  const portView = (port: Port): ContractView['io']['input'][number] =>
    port.schema === undefined ? { type: port.type } : { type: port.type, schema: port.schema.toString() }
  return {
    cid: cid.toString(),
    id: cid.toString(),
    schema,
    name,
    version,
    description,
    io: { input: io.input.map(portView), output: io.output.map(portView) },
    policy_requirements: contract.policy_requirements.map(String),
    ...(side_effects && { side_effects }),
    idempotent,
    ...(signature !== undefined && { signature })
  }
}

export function matchOf(listing: Listing): Match {
  const { addresses, price, slo, tags, features, deprecated } = listing.advert.body
  const sunset = deprecated?.sunset === undefined ? undefined : new Date(deprecated.sunset).toISOString()
  return Object.assign(contractViewOf(listing), {
    provider: listing.provider,
    addresses: [...addresses],
    price: { amount: price.amount, unit: price.unit },
    ...(slo && { slo: defined({ latency: slo.latency, availability: slo.availability }) }),
    tags: [...tags],
    features: [...features],
    ...(deprecated && { deprecated: defined({ successor: deprecated.successor, sunset }) })
  })
}

function defined<Value>(fields: Record<string, Value | undefined>): Record<string, Value> {
  return Object.fromEntries(
    Object.entries(fields).filter((field): field is [string, Value] => field[1] !== undefined)
  )
}
