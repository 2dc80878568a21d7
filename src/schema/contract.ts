import type { CID } from 'multiformats/cid'
import { invalidArgument } from '../objects/arguments.js'
import { parseCid } from '../objects/block.js'
import { normalSignature, parseSignature } from '../objects/dsl-signature.js'
import type { Capability } from '../objects/generated/types.js'
import { hasShape, shaped } from '../objects/shape.js'
import type { Form } from './forms.js'

/** What a contract says beside its forms and policies. */
export interface ContractTerms {
  name: string
  version?: string
  description?: string
  idempotent?: boolean
  sideEffects?: Capability['side_effects']
  signature?: string
}

/** The one maker of contracts, so that a spec and a provider come to the same CID. */
export function contractOf(
  terms: ContractTerms,
  forms: Record<'input' | 'output', Pick<Form, 'port'>[]>,
  policies: CID[]
): Capability {
  const { name, version = '1.0.0', description = '', idempotent = false, sideEffects, signature } = terms
  if (!hasShape('CapabilityName', name) || (parseCid(name) ?? parseSignature(name)) !== undefined) {
    const rule =
      'It is one line of up to 200 characters, with no "*" and no space at either end, and is neither a CID nor a signature.'
    throw invalidArgument(`${JSON.stringify(name)} cannot name a capability. ${rule}`)
  }
  if (!hasShape('Version', version))
    throw invalidArgument(`version must be like 1.2.0, not ${JSON.stringify(version)}`)
  const contract = {
    schema: 'pl.schema/Capability.v1',
    name,
    version,
    description,
    io: { input: forms.input.map(({ port }) => port), output: forms.output.map(({ port }) => port) },
    policy_requirements: inOrder(policies),
    side_effects: sideEffects,
    idempotent,
    signature: signature === undefined ? undefined : normalSignature(signature)
  }
  return shaped('Capability', contract, 'INVALID_ARGUMENT', 'capability')
}

export function withPolicies(contract: Capability, policies: CID[]): Capability {
  return { ...contract, policy_requirements: inOrder(policies) }
}

function inOrder(policies: CID[]): CID[] {
  const distinct = new Map(policies.map((cid) => [cid.toString(), cid]))
  return [...distinct].sort(([one], [other]) => (one < other ? -1 : 1)).map(([, cid]) => cid)
}
