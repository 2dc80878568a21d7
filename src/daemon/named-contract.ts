import type { Declaration, PervasiveNode } from '../node/index.js'
import { invalidArgument } from '../objects/arguments.js'
import { encodeBlock, parseCid } from '../objects/block.js'
import { normalSignature } from '../objects/dsl-signature.js'
import { hasCode } from '../objects/errors.js'
import { hasShape } from '../objects/shape.js'
import { formsOf } from '../schema/forms.js'
import { jsonKey } from '../schema/json-key.js'

// prettier-ignore
const FIXED = [
  'version', 'description', 'signature', 'input', 'output', 'idempotent', 'sideEffects', 'policies'
] satisfies (keyof Declaration)[]

/**
 * Where `name` is a contract's CID or label, gives the request with that contract written out, so that what is
 * registered keeps its meaning when the label moves. The request's own terms replace the declared ones.
 */
export async function withContract<Request extends Declaration>(
  node: PervasiveNode,
  request: Request,
  signal: AbortSignal
): Promise<Request> {
  const { name, ...given } = request
  if (!(await namesContract(node, name))) return request
  const declared = await node.declaration(name, { signal })
  const changed = FIXED.find(
    (field) => request[field] !== undefined && meaningOf(request, field) !== meaningOf(declared, field)
  )
  if (changed === undefined) return { ...request, ...declared, ...given, name: declared.name }
  throw invalidArgument(
    `${name} stands for a contract, and what is given as ${changed} would make it another. ` +
      `Leave out ${changed}, or provide under a name that is not a label.`
  )
}

/** No peer is asked. */
async function namesContract(node: PervasiveNode, name: string): Promise<boolean> {
  if (name.startsWith('cid:') || parseCid(name) !== undefined) return true
  try {
    return hasShape('Capability', (await node.objects.get(name)).value)
  } catch (error) {
    if (hasCode(error, 'NOT_FOUND')) return false
    throw error
  }
}

function meaningOf(declaration: Declaration, field: (typeof FIXED)[number]): string {
  const { signature, policies = [] } = declaration
  if (field === 'input' || field === 'output')
    return String(encodeBlock(formsOf(declaration[field] ?? [], field).map(({ port }) => port)).cid)
  if (field === 'policies') return jsonKey(policies.map((policy) => policy.replace(/^cid:/, '')).sort())
  return jsonKey(field === 'signature' ? signature && normalSignature(signature) : declaration[field])
}

/** For a withdrawal: the CID of the contract that `word` labels, unless something is served under that very name. */
export async function withoutLabel(node: PervasiveNode, word: string): Promise<string> {
  const served = node.status().capabilities
  if (parseCid(word) !== undefined || served.some(({ name }) => name === word)) return word
  const contract = await node.contract(word).catch(() => undefined)
  return served.find(({ cid }) => cid === contract?.cid)?.cid ?? word
}
