import { once } from 'node:events'
import { readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, it } from 'vitest'
import { folder, launch } from '../cli/fixture.js'

// The README's JavaScript is run by test/node/built-package.test.ts, and its first two commands by .ci/run.

const project = fileURLToPath(new URL('../..', import.meta.url))
const readme = readFileSync(join(project, 'README.md'), 'utf8')

function commandsUnder(heading) {
  const [, block] = /```sh\n(.*?)```/s.exec(readme.slice(readme.indexOf(`\n## ${heading}\n`)))
  return block
    .trim()
    .split('\n')
    .map((line) => line.replace(/ +#.*/, '').match(/'[^']*'|\S+/g))
    .map((words) => words.map((word) => word.replace(/^'(.*)'$/, '$1')))
}

/** Types the commands in turn, filling each word in capitals from what the earlier ones printed. */
async function follow(heading, blanks) {
  const cwd = folder()
  symlinkSync(join(project, 'node_modules'), join(cwd, 'node_modules'), 'junction')
  const env = { PERVASIVE_DIR: join(cwd, 'default'), npm_config_offline: 'true' }
  const printed = []
  const daemons = []
  for (const [name, ...words] of commandsUnder(heading)) {
    expect(name).toBe('pervasive')
    const command = launch(
      words.map((word) => (Object.hasOwn(blanks, word) ? blanks[word](printed) : word)),
      { cwd, env }
    )
    if (words[0] === 'start') {
      await Promise.race([once(command.child.stdout, 'data'), command.ended])
      expect(command.stdout(), command.stderr()).toMatch(/^{.*}\n$/)
      daemons.push(command)
    } else expect((await command.ended).status, command.stderr()).toBe(0)
    printed.push({ stdout: command.stdout(), stderr: command.stderr() })
  }
  for (const { child } of daemons) child.kill('SIGTERM')
  for (const { ended } of daemons) expect((await ended).status).toBe(0)
  return printed.map(({ stdout }) => stdout)
}

it('has no commands that are left out here', () => {
  expect(readme.match(/```sh/g)).toHaveLength(4)
})

it('shares, calls and verifies as a daemon', async () => {
  const [, , called, , verified, opened, , echoed] = await follow('As a daemon', {
    TRACE: ([, , call]) => /\b[0-9a-f]{32}\b/.exec(call.stderr)[0]
  })
  expect(called.trim()).toBe('HELLO')
  expect(verified).toMatch(/^Verified .*text\.shout 1\.0\.0: completed/s)
  expect(opened).toMatch(/^http:\/\/127\.0\.0\.1:\d+\//)
  expect(echoed).toContain('Echo: hi')
})

it('joins through a bootstrap peer', async () => {
  const printed = await follow('Joining through bootstrap peers', {
    ADDRESS: ([hub]) => JSON.parse(hub.stdout).addresses[0],
    DID: ([, shop]) => JSON.parse(shop.stdout).did
  })
  expect(printed.at(-1).trim()).toBe('3')
})

it('runs a private overlay', async () => {
  const printed = await follow('A private overlay', { TICKET: (earlier) => earlier.at(-1).stdout.trim() })
  expect(printed.at(-1).trim()).toBe('hush')
})
