import type { Task } from '../node/index.js'
import { Content } from '../objects/content.js'
import { hasCode, messageOf, PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import type { Kind } from '../objects/values.js'
import type { Program } from '../system/executable.js'
import { runProgram } from '../system/program-run.js'
import type { Secret } from './interfaces.js'
import { Lines } from './lines.js'
import { readSecrets } from './secrets.js'

type Bytes = AsyncIterable<Uint8Array>

export interface ProgramOptions {
  /** Send stdout as it comes, in chunks of this kind. */
  stream?: Kind
  /** Variables that are read again for each run. */
  secrets?: Record<string, Secret>
  /** Given the end of a failed run's stderr, which may hold the task's data and is for the operator alone. */
  failed(task: Task, stderr: string): void
}

const CHUNKS = { text: textChunks, json: lineChunks, bytes: (stdout: Bytes) => stdout }

/**
 * Runs the program once for each task, with the input on its stdin and the output from its stdout.
 * Provide it with `streamInput`: it needs its input's own bytes, since parsing JSON would round large numbers.
 */
export function programHandler(
  program: Program,
  { stream, secrets = {}, failed }: ProgramOptions
): (input: Content, task: Task) => Content | AsyncIterable<unknown> {
  async function* stdoutOf(input: Content, task: Task): AsyncGenerator<Uint8Array> {
    try {
      const current = await readSecrets(secrets).catch((cause: unknown) => {
        failed(task, messageOf(cause))
        throw new PervasiveError('TASK_FAILED', 'The program could not be started')
      })
      yield* runProgram({ ...program, env: { ...program.env, ...current } }, input, task.signal, (stderr) =>
        failed(task, stderr)
      )
    } catch (error) {
      if (!hasCode(error, 'TASK_FAILED')) throw error
      const advice = `On the provider, this shows its stderr: pervasive task show ${task.id}`
      throw new PervasiveError(error.code, `${error.message}. ${advice}`)
    }
  }

  return (input, task) => {
    if (Array.isArray(input))
      throw new PervasiveError('INVALID_INPUT', 'A program takes one input, not several parts')
    const stdout = stdoutOf(input, task)
    return stream === undefined ? new Content(stdout) : CHUNKS[stream](stdout)
  }
}

/** The decoder holds back a character until it is whole. */
async function* textChunks(stdout: Bytes): AsyncGenerator<string> {
  const decoder = new TextDecoder('utf-8', { fatal: true })
  const decode = (piece?: Uint8Array): string => {
    try {
      return decoder.decode(piece, { stream: piece !== undefined })
    } catch {
      throw new PervasiveError('INVALID_OUTPUT', 'The output is not UTF-8 text')
    }
  }
  for await (const piece of stdout) {
    const text = decode(piece)
    if (text !== '') yield text
  }
  decode()
}

/** A chunk for each line that is not blank. */
async function* lineChunks(stdout: Bytes): AsyncGenerator<Content> {
  const lines = new Lines()
  const chunksOf = (ended: Buffer[]): Content[] =>
    ended.filter((line) => line.some((byte) => byte > 0x20)).map((line) => new Content(line))
  for await (const piece of stdout) {
    yield* chunksOf(lines.take(piece))
    if (lines.size > LIMITS.payloadBytes)
      throw new PervasiveError('TOO_LARGE', `A line of the output has more than ${LIMITS.payloadBytes} bytes`)
  }
  yield* chunksOf([lines.end()])
}
