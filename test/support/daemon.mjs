import { fork } from 'node:child_process'
import { once } from 'node:events'
import { adopt } from './child.mjs'

/** `pervasive start` of the built command, as a child that ends with the script. `options` are those of `fork`. */
export async function startDaemon(dir, flags, options) {
  const child = fork(
    new URL('../../dist/cli/main.js', import.meta.url),
    ['--dir', dir, 'start', '--json', ...flags],
    {
      ...options,
      env: { ...process.env, PERVASIVE_LOG_LEVEL: 'error' },
      stdio: ['ignore', 'pipe', 'inherit', 'ipc']
    }
  )
  const daemon = adopt(child)
  const [line] = await Promise.race([once(child.stdout, 'data'), daemon.nextMessage()])
  return Object.assign(daemon, JSON.parse(line))
}
