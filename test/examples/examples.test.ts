import { execFile } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, it } from 'vitest'
import { ENV, file, folder, MAIN, NODE } from '../cli/fixture.js'

const example = (name) => fileURLToPath(new URL(`../../examples/${name}`, import.meta.url))
const execute = promisify(execFile)

it('runs the embedded agent, which exits by itself', async () => {
  const { stdout, stderr } = await execute(NODE, [example('embedded-agent.mjs')], {
    env: ENV,
    timeout: 50_000
  })
  expect(stderr).toBe('')
  expect(stdout).toMatch(
    /^found stats\.mean at 0\.1 credit\nmean 4\nrefused with INVALID_INPUT\nverified a completed task by did:key:\w+\n$/
  )
})

it('runs the daemon set-up, which cleans up after itself', async () => {
  const command = file('pervasive', `#!/bin/sh\nexec "${NODE}" "${MAIN}" "$@"\n`, { mode: 0o755 })
  const env = { ...ENV, PATH: `${dirname(command)}:${process.env.PATH}`, TMPDIR: folder() }
  const { stdout } = await execute('sh', [example('daemons/run.sh')], { env, timeout: 50_000 })
  expect(stdout).toMatch(/{"cents":2100}\n.*Verified trace.*order\.total 1\.0\.0: completed.*proof/s)
  expect(readdirSync(env.TMPDIR)).toEqual([])
})
