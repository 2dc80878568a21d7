import { defineConfig } from 'vitest/config'
import { BaseSequencer } from 'vitest/node'

const startsCommands = ({ moduleId }) => /\/test\/(cli|daemon|examples|gateway)\/[^/]+$/.test(moduleId)

/** A fresh checkout has no timings, so Vitest goes by size, and a short file that starts many processes would end last. */
class CommandsFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => startsCommands(b) - startsCommands(a))
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Tests wait on conditions; these only end a test that hangs.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 25 } },
    // A worker waits about half of the time, so four keep two cores busy.
    maxWorkers: 4,
    sequence: { sequencer: CommandsFirst },
    // Loading libp2p again for each file would take a third of the run. So a test undoes what it changes.
    isolate: false,
    setupFiles: ['test/support/setup.ts'],
    restoreMocks: true,
    unstubEnvs: true,
    unstubGlobals: true
  }
})
