import type { Command } from 'commander'
import { addCommand } from '../command.js'
import { defineRegistry } from '../workflow-registry.js'
import { defineRuns } from '../workflow-runs.js'

export function define(program: Command): void {
  const workflow = addCommand(
    program,
    'workflow',
    'keep, provide and run workflows, and attend to their runs',
    [
      'workflow add digest.yaml',
      'workflow run Digest --input doc=@notes.md --detach',
      'workflow runs',
      'workflow approve bafyrei…'
    ]
  )
  defineRegistry(workflow)
  defineRuns(workflow)
}
