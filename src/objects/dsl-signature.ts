import { invalidArgument } from './arguments.js'
import { hasShape } from './shape.js'

/** How a workflow's step calls a capability: `Summarize(section)`. protocols/discovery.md has the grammar. */
export interface DslSignature {
  name: string
  params: string[]
}

const SIGNATURE = /^([\p{L}\p{N}_][\p{L}\p{M}\p{N}_./-]*)\(([^()]*)\)$/u
const PARAMETER = /^ *([\p{L}_][\p{L}\p{M}\p{N}_-]*) *$/u

/** Undefined for anything else. */
export function parseSignature(text: unknown): DslSignature | undefined {
  if (typeof text !== 'string' || !text.endsWith(')') || !hasShape('Label', text)) return undefined
  const [, name, list = ''] = SIGNATURE.exec(text.normalize('NFC')) ?? []
  const written = /^ *$/.test(list) ? [] : list.split(',')
  const params = written.flatMap((each) => PARAMETER.exec(each)?.[1] ?? [])
  return name !== undefined && new Set(params).size === written.length ? { name, params } : undefined
}

/** The one way to write it, so that spacing does not change a contract's CID. */
export function normalSignature(text: unknown): string {
  const signature = parseSignature(typeof text === 'string' ? text.trim().replace(/ +\(/, '(') : text)
  if (signature !== undefined) return `${signature.name}(${signature.params.join(', ')})`
  const rule = 'Write a name and its distinct parameters, such as Summarize(section) or Merge().'
  throw invalidArgument(`${JSON.stringify(text)} is not a signature. ${rule}`)
}
