import type { Match } from '../../node/index.js'
import { Content } from '../../objects/content.js'
import { isBytes, isRecord } from '../../objects/data-model.js'
import { parseSignature } from '../../objects/dsl-signature.js'
import { PervasiveError } from '../../objects/errors.js'
import { toBytes, Unfit } from '../../objects/values.js'
import { isMultipart, mediaTypeFits, valueKind } from '../../schema/media-type.js'
import type { TaskStep } from '../language/index.js'

type Terms = Pick<Match, 'io' | 'signature'>

const decoder = new TextDecoder()

/** A step's input in the form that a contract takes, as "Fitting a contract" in protocols/workflow.md says. */
export function inputFor(step: TaskStep, value: unknown, contract: Terms): unknown {
  if (value instanceof Content || isBytes(value)) return value
  const input = step.positional && isRecord(value) ? renamed(step, value, contract) : value
  if (takesJson(contract)) return input
  const takes = (type: string): boolean => contract.io.input.some((port) => mediaTypeFits(type, port.type))
  const isText = typeof input === 'string'
  if (
    contract.io.input.some(
      ({ type }) => (isText && valueKind(type) === 'text') || (Array.isArray(input) && isMultipart(type))
    )
  )
    return input
  try {
    if (!isText && mayBeText(step) && takes('text/plain')) {
      const isEmpty = step.input.from === 'object' && Object.keys(step.input.fields).length === 0
      return isEmpty ? '' : decoder.decode(toBytes(input, 'json'))
    }
    return takes('application/octet-stream') ? toBytes(input, isText ? 'text' : 'json') : input
  } catch (error) {
    throw error instanceof Unfit ? new PervasiveError('INVALID_INPUT', `The input ${error.message}`) : error
  }
}

export function takesJson({ io }: Terms): boolean {
  return io.input.some(({ type }) => valueKind(type) === 'json' || type === '*/*')
}

/** What the workflow holds or puts together may go as JSON text. A provider's output keeps its type. */
export function mayBeText({ input, over }: TaskStep): boolean {
  const { from } = input.from === 'item' && over?.from === 'items' ? over.of : input
  return from !== 'step' && from !== 'carried'
}

export function parametersOf({ signature }: Terms): string[] {
  return parseSignature(signature)?.params ?? []
}

/** Gives the arguments without a name, in order, those of the signature's names that no other has. */
export function renamed<Value>(
  { positional = [] }: TaskStep,
  fields: Record<string, Value>,
  contract: Terms
): Record<string, Value> {
  const open = parametersOf(contract).filter(
    (name) => positional.includes(name) || !Object.hasOwn(fields, name)
  )
  if (open.length < positional.length) return fields
  return Object.fromEntries(
    Object.entries(fields).map(([key, value]) => [open[positional.indexOf(key)] ?? key, value])
  )
}
