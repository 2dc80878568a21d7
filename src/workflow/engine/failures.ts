import { knownCode, messageOf, PervasiveError } from '../../objects/errors.js'
import { ENGINE_LIMITS } from '../../objects/limits.js'
import type { Failure, StepView } from './views.js'

// A run's error has a line for each step that failed. Its Receipt commits to that text, and it is read back from there.

const LINE = /^Step ("(?:[^"\\\p{Cc}]|\\["\\bfnrt]|\\u[0-9a-f]{4})*") failed \((\w+)\): (.*)$/gmu

const LOST =
  'The run has no Receipt: a restore or a failed write cut it short. A restored folder does not resume it, since the original may have run its steps. Start it again if it is still wanted.'

export function failureOf(error: unknown): Failure {
  return { code: error instanceof PervasiveError ? error.code : 'INTERNAL', message: messageOf(error) }
}

/** `steps` are those of a run in which at least one has failed. */
export function runError(steps: readonly StepView[]): PervasiveError {
  const failed = steps.flatMap(({ path, error }) => (error === undefined ? [] : { path, ...error }))
  const causes = failed.filter(({ path }) => !failed.some((inner) => inner.path.startsWith(`${path}/`)))
  const lines = causes.map(({ path, code, message }) => {
    const text = message.replace(/\s+/g, ' ').slice(0, ENGINE_LIMITS.failureText)
    return `Step ${JSON.stringify(path)} failed (${code}): ${text}`
  })
  const skipped = steps.filter(({ status }) => status === 'skipped').map(({ path }) => JSON.stringify(path))
  if (skipped.length > 0) lines.push(`Skipped, since a step that they need failed: ${skipped.join(', ')}`)
  return new PervasiveError(causes[0]?.code ?? 'TASK_FAILED', lines.join('\n'))
}

/** By path. */
export function failuresIn(message: string): Map<string, Failure> {
  return new Map(
    Array.from(message.matchAll(LINE), ([, path = '""', code = '', text = '']) => [
      String(JSON.parse(path)),
      { code: knownCode(code, 'TASK_FAILED'), message: text }
    ])
  )
}

/** The error of a run's task, as that of the run. */
export function inOwnWords(error: unknown): unknown {
  if (!(error instanceof PervasiveError)) return error
  const { code, receipt, task } = error
  if (receipt === undefined)
    return code === 'OUTCOME_UNKNOWN' ? new PervasiveError(code, LOST, { task }) : error
  const text = error.message.replace(/^\S+ failed: /, '')
  const isLate = code === 'TIMEOUT' && failuresIn(text).size === 0
  const message =
    code === 'CANCELLED' ? 'The run was cancelled' : isLate ? 'The run passed its deadline' : text
  return new PervasiveError(code, message, { receipt, task })
}
