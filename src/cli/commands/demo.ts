import type { Command } from 'commander'
import { action, addCommand, type Session } from '../command.js'

export function define(program: Command): void {
  addCommand(program, 'demo', 'run three nodes on this machine: find, bargain, summarise a file, verify', [
    'demo',
    'demo notes.md'
  ])
    .argument('[file]', "a text or Markdown file (default: this package's README)")
    .action(
      action(async ({ out }: Session, _: unknown, file: string | undefined) => {
        const { runDemo } = await import('../demo/run.js')
        await runDemo(out, file)
      })
    )
}
