import { spawnSync } from 'node:child_process'
import { getEventListeners } from 'node:events'
import { afterEach, expect, test, vi } from 'vitest'
import { Bell } from '../../src/objects/bell.js'
import { PervasiveError } from '../../src/objects/errors.js'
import { Deadline, onAbort, within } from '../../src/objects/waiting.js'
import { codeOf } from '../support/errors.js'

const never = () => new Promise(() => {})
afterEach(() => void vi.useRealTimers())

test('any number of waits put one listener on a shared signal, and all hear it', async () => {
  const caller = new AbortController()
  const waits = Array.from({ length: 100 }, () => codeOf(within(Infinity, 'It', [caller.signal], never)))
  expect(getEventListeners(caller.signal, 'abort')).toHaveLength(1)
  caller.abort()
  expect(new Set(await Promise.all(waits))).toEqual(new Set(['CANCELLED']))
})

test("a caller's signal does not remove the deadline, and its own timeout is a TIMEOUT", async () => {
  expect(await codeOf(within(1, 'It', [new AbortController().signal], never))).toBe('TIMEOUT')
  expect(await codeOf(within(60_000, 'It', [AbortSignal.timeout(1)], never))).toBe('TIMEOUT')
})

test('a deadline beyond the range of a timer does not fire early', () => {
  vi.useFakeTimers()
  const { signal } = new Deadline(2 ** 32, 'It')
  vi.advanceTimersByTime(2 ** 32 - 1)
  expect(signal.aborted).toBe(false)
  vi.advanceTimersByTime(1)
  expect(signal.aborted).toBe(true)
})

test('a bell forgets a waiter that gave up', async () => {
  const bell = new Bell()
  const ready = vi.fn(() => false)
  expect(await codeOf(bell.until(ready, AbortSignal.abort()))).toBe('CANCELLED')
  bell.ring()
  expect(ready).toHaveBeenCalledTimes(1)
})

test('keptAlive holds a process open for work that waits on an unreferenced timer, and no longer', () => {
  const built = new URL('../../dist/objects/waiting.js', import.meta.url)
  const program = `
      import { once } from 'node:events'
      import { keptAlive } from ${JSON.stringify(built)}
      const signal = AbortSignal.timeout(500)
      await keptAlive(once(signal, 'abort'))
      console.log(String(signal.aborted))`
  const options = { encoding: 'utf8', timeout: 20_000 }
  const { status, stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', program], options)
  expect([status, stdout]).toEqual([0, 'true\n'])
})

test("a deadline's real signal agrees with it, whether it is asked for before or after the abort", () => {
  const reason = new PervasiveError('CANCELLED', 'Enough')
  const parent = new Deadline(Infinity, 'The parent')
  const [early, late] = [new Deadline(Infinity, 'One', parent), new Deadline(Infinity, 'Other', parent)]
  const { signal } = early
  const heard = []
  onAbort(early, () => heard.push(signal.aborted))
  onAbort(early, () => heard.push('forgotten'))()
  parent.abort(reason)
  parent.end()
  expect(heard).toEqual([true])
  for (const each of [signal, late.signal, early, late, parent]) expect(each.reason).toBe(reason)
})
