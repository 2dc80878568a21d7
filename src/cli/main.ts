#!/usr/bin/env node
import { CommanderError } from 'commander'
import { hasCode, PervasiveError, systemCode } from '../objects/errors.js'
import { Output, ReaderGone } from './output.js'
import { programFor } from './program.js'

async function run(args: string[]): Promise<void> {
  const program = await programFor(args)
  await program.parseAsync(args, { from: 'user' })
}

/** Reports the failure, and returns the exit status. */
function report(error: unknown, out: Output): number {
  if (error instanceof ReaderGone) return 0
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return 0
    if (error.code === 'commander.help') return 2
    const message = error.message.replace(/^error: /, '').replace('\n', ' ')
    out.error(new PervasiveError('INVALID_ARGUMENT', message))
    out.note('Add --help for the usage and examples.')
    return 2
  }
  if (lacksWorkingFolder(error)) {
    out.error(
      new PervasiveError('NOT_FOUND', 'The working folder has been deleted. Change to one that exists.')
    )
    return 1
  }
  out.error(error)
  // With a task, the code is the provider's word about its own work.
  return hasCode(error, 'INVALID_ARGUMENT') && error.task === undefined && error.receipt === undefined ? 2 : 1
}

/** Only what needs the working folder fails without one, so `stop` and `status` still work there. */
function lacksWorkingFolder(error: unknown): boolean {
  if (!(error instanceof Error)) return false
  const isOwn = 'syscall' in error && error.syscall === 'uv_cwd' && systemCode(error) === 'ENOENT'
  return isOwn || lacksWorkingFolder(error.cause)
}

// A failed write reaches its own callback. Without a listener it would be an uncaught exception as well.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

// The process ends by itself and never by `process.exit`, which would cut off output that a pipe has yet to take.
const args = process.argv.slice(2)
await run(args).catch((error: unknown) => {
  const options = args.includes('--') ? args.slice(0, args.indexOf('--')) : args
  process.exitCode = report(error, new Output(options.includes('--json')))
})
