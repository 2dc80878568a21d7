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

async function script(name, timeout) {
  const command = file('pervasive', `#!/bin/sh\nexec "${NODE}" "${MAIN}" "$@"\n`, { mode: 0o755 })
  const env = { ...ENV, PATH: `${dirname(command)}:${process.env.PATH}`, TMPDIR: folder() }
  const { stdout } = await execute('sh', [example(name)], { env, timeout })
  expect(readdirSync(env.TMPDIR)).toEqual([])
  return stdout
}

it('runs the daemon set-up, which cleans up after itself', async () => {
  expect(await script('daemons/run.sh', 50_000)).toMatch(
    /{"cents":2100}\n.*Verified trace.*order\.total 1\.0\.0: completed.*proof/s
  )
})

it('runs the regulated overlay, in which every step holds', { timeout: 200_000 }, async () => {
  const [, , region, lie, erased, shutOut, audit] = (await script('regulated/run.sh', 180_000)).split('\n== ')
  expect(region).toMatch(
    /POLICY_DENIED: Rule provider-in-eu .*\nsample QZXJ7KWV is normal\n.*not in that of the US/
  )
  expect(lie).toMatch(/should have kept back.*pass +post +no-email.*scores 0\.[0-4].*1 let down/s)
  expect(lie).not.toContain('patient@')
  expect(shutOut).toMatch(/\noutsider: Error .*\ncopier: Error .*member: 12 beds.*\nus: Error /s)
  expect(erased.match(/found before, and not after/g)).toHaveLength(2)
  for (const line of [
    /^Verified /m,
    /pass +post +no-email +\w+ +decided again: pass/,
    /completed, and denied by the requester.*pass +post +no-email +\w+ +decided again: deny/s,
    /payloads +withheld/,
    /^Denial: the requester kept its input back/m,
    /^Policy eu-only /m,
    /^Attestation region=eu/m
  ])
    expect(audit).toMatch(line)
})
