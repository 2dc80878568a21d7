import { Readable } from 'node:stream'
import { messageOf, PervasiveError } from '../objects/errors.js'
import { BRIDGE_LIMITS } from '../objects/limits.js'
import { abortError, Deadline, onAbort, throwIfAborted, untilAborted } from '../objects/waiting.js'
import { type Program, WINDOWS } from './executable.js'
import { watchMemory } from './memory-watch.js'
import { startGroup } from './warden.js'

/**
 * Runs the program and gives its stdout, holding it back while that is not read. However the run ends,
 * nothing of its process group is left. An error says how it ended and no more, since it goes to the
 * requester. What may be private goes to `failed`.
 */
export async function* runProgram(
  program: Program,
  input: AsyncIterable<Uint8Array>,
  signal: AbortSignal,
  failed: (stderr: string) => void
): AsyncGenerator<Uint8Array> {
  const {
    maxTime = BRIDGE_LIMITS.programTime,
    maxMemory = BRIDGE_LIMITS.programMemoryBytes,
    maxOutput = BRIDGE_LIMITS.programOutputBytes
  } = program
  throwIfAborted(signal)
  const { child, pid, unguard } = await startGroup(program).catch((cause: unknown) => {
    failed(messageOf(cause))
    throw new PervasiveError('TASK_FAILED', 'The program could not be started')
  })
  const exited = new Promise((resolve) => child.once('exit', resolve))
  const closed = new Promise((resolve) => child.once('close', resolve))
  const run = new Deadline(maxTime, 'The program', signal)

  let stderr = Buffer.alloc(0)
  child.stderr.on('data', (piece: Buffer) => {
    stderr = Buffer.concat([stderr, piece]).subarray(-BRIDGE_LIMITS.programStderrBytes)
  })
  // A program need not read its input, so only a failure to produce that input counts.
  const source = Readable.from(input, { highWaterMark: 1 }).on('error', (cause) =>
    run.abort(new PervasiveError('STORE_FAILED', messageOf(cause), { cause }))
  )
  source.pipe(child.stdin.on('error', () => {}))

  const unwatch = watchMemory(pid, maxMemory, (pids) => {
    pids.forEach(kill)
    run.abort(new PervasiveError('TASK_FAILED', `The program used more than ${maxMemory} bytes of memory`))
  })
  const killGroup = (): void => kill(WINDOWS ? pid : -pid)
  // Not in `finally`: a generator whose reader has stalled never gets there.
  onAbort(run.signal, () => {
    killGroup()
    unwatch()
    unguard()
    // A descendant that left the group may still hold the pipes, and must not keep this process alive.
    for (const stream of [source, ...child.stdio]) stream?.destroy()
  })

  try {
    let size = 0
    for await (const piece of child.stdout) {
      size += piece.length
      if (size > maxOutput)
        throw new PervasiveError('TOO_LARGE', `The program wrote more than ${maxOutput} bytes`)
      yield piece
    }
    await untilAborted(exited, run.signal)
    const { exitCode, signalCode } = child
    if (exitCode === 0) return
    killGroup()
    await untilAborted(closed, run.signal)
    const how = signalCode === null ? `exited with status ${exitCode}` : `was ended by ${signalCode}`
    throw new PervasiveError('TASK_FAILED', `The program ${how}`)
  } catch (error) {
    failed(stderr.toString())
    throw run.signal.aborted ? abortError(run.signal) : error
  } finally {
    run.end()
  }
}

function kill(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL')
  } catch {
    // It has ended already.
  }
}
