import { checkOptions, invalidArgument } from '../objects/arguments.js'
import { blockOf, encodeBlock, parseCid } from '../objects/block.js'
import { isRecord } from '../objects/data-model.js'
import { PervasiveError } from '../objects/errors.js'
import type { DeclaredContract, Port } from '../objects/generated/types.js'
import { toPrice } from '../objects/price.js'
import { shaped } from '../objects/shape.js'
import { contractOf } from '../schema/contract.js'
import { type Form, formsOf } from '../schema/forms.js'
import type { JsonSchema } from '../schema/io.js'
import { decodeSchema } from '../schema/read-schema.js'
import type { Discovery } from './discovery.js'
import type { Holdings } from './holdings.js'
import { checkLabel, labelIn } from './labels.js'
import type { Contract, Declaration, FullDeclaration, Wait } from './views.js'

// prettier-ignore
const FIELDS = [
  'name', 'version', 'description', 'signature', 'input', 'output', 'idempotent', 'sideEffects', 'policies',
  'price', 'slo', 'tags', 'features'
] satisfies (keyof Declaration)[]

export async function declare(holdings: Holdings, label: string, declaration: Declaration): Promise<void> {
  const name = checkLabel(label)
  checkOptions('declare', declaration, FIELDS)
  const { policies = [], price, slo, tags, features } = declaration
  if (!Array.isArray(policies) || policies.some((policy) => typeof policy !== 'string'))
    throw invalidArgument('policies takes a list of labels or CIDs')
  if (isRecord(slo)) checkOptions('slo', slo, ['latency', 'availability'])
  const forms = formsIn(declaration)
  const declared = {
    contract: contractOf(declaration, forms, []),
    schemas: [...forms.input, ...forms.output].flatMap(({ schema }) => schema?.bytes ?? []),
    policies: policies.map(labelIn),
    price: price === undefined ? undefined : toPrice(price),
    slo,
    tags,
    features
  }
  await holdings.declare(name, shaped('DeclaredContract', declared, 'INVALID_ARGUMENT', 'declaration'))
}

/** The options with which `provide` serves exactly the contract of that CID or label. */
export async function declarationOf(
  holdings: Holdings,
  discovery: Discovery,
  name: string,
  options: Wait
): Promise<FullDeclaration> {
  checkOptions('declaration', options, ['signal', 'timeout'])
  const declared = typeof name === 'string' ? holdings.labels.get(name)?.declared : undefined
  if (declared !== undefined) return fromDeclared(declared)
  const contract = await discovery.contract(name, options)
  const declaration = fromContract(contract, contract.io, contract.policy_requirements)
  const policies = contract.policy_requirements.flatMap((policy) => parseCid(policy) ?? [])
  if (encodeBlock(contractOf(declaration, formsIn(declaration), policies)).cid.toString() === contract.cid)
    return declaration
  throw new PervasiveError(
    'UNSUPPORTED',
    `Contract ${contract.cid} holds something that this version would not write, so it cannot be provided here`
  )
}

function formsIn({
  input = 'text/plain',
  output = 'text/plain'
}: Declaration): Record<'input' | 'output', Form[]> {
  return { input: formsOf(input, 'input'), output: formsOf(output, 'output') }
}

function fromDeclared({ contract, schemas, policies, ...terms }: DeclaredContract): FullDeclaration {
  const blocks = schemas.map((bytes) => blockOf(bytes))
  const defined = ({ type, schema }: Port): Defined => {
    const block = blocks.find(({ cid }) => cid.equals(schema))
    return { type, definition: block && decodeSchema(block) }
  }
  const io = { input: contract.io.input.map(defined), output: contract.io.output.map(defined) }
  return { ...fromContract(contract, io, [...policies]), ...structuredClone(terms) }
}

interface Defined {
  type: string
  definition?: JsonSchema
}

function fromContract(
  contract: Pick<Contract, 'name' | 'version' | 'description' | 'idempotent' | 'side_effects' | 'signature'>,
  io: Record<'input' | 'output', Defined[]>,
  policies: string[]
): FullDeclaration {
  const { name, version, description, idempotent, side_effects: sideEffects, signature } = contract
  const form = ({ type, definition }: Defined): FullDeclaration['input'][number] =>
    definition === undefined ? { type } : { type, schema: definition }
  return {
    name,
    version,
    description,
    ...(signature !== undefined && { signature }),
    input: io.input.map(form),
    output: io.output.map(form),
    idempotent,
    ...(sideEffects && { sideEffects }),
    policies
  }
}
