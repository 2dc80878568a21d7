import { Content } from '../../objects/content.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import type { Constraints } from './workflow.js'

/** When a run must have ended, in milliseconds since the Unix epoch. */
export function deadlineOf({ deadline }: Constraints, startedAt: number): number | undefined {
  return deadline && ('at' in deadline ? deadline.at : startedAt + deadline.after)
}

/** Fails with `INVALID_OUTPUT` unless the run's output has the length that the workflow demands. */
export function checkLength({ length }: Constraints, output: unknown): void {
  if (length === undefined) return
  const { unit, min = 0, max = Infinity } = length
  const size = measure(output, unit === 'words' ? /\P{White_Space}+/gu : /./gsu)
  if (size >= min && size <= max) return
  const bound = size > max ? `at most ${max}` : `at least ${min}`
  throw new PervasiveError(
    'INVALID_OUTPUT',
    `The output has ${size} ${unit}, and constraints.length asks for ${bound}`
  )
}

function measure(value: unknown, unit: RegExp): number {
  let size = 0
  if (typeof value === 'string') while (unit.test(value)) size++
  else if (Array.isArray(value) || (isRecord(value) && !(value instanceof Content))) {
    for (const member of Object.values(value)) size += measure(member, unit)
  } else if (typeof value === 'object' && value !== null) {
    throw new PervasiveError('INVALID_OUTPUT', 'The output is not text, so constraints.length cannot hold')
  }
  return size
}
