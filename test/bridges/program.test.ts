import { dirname } from 'node:path'
import { describe, expect, it } from 'vitest'
import { checkProgram, programHandler } from '../../src/bridges/program.js'
import { Content } from '../../src/objects/content.js'
import { SILENT } from '../../src/objects/logger.js'
import { EVERY_BYTE, file, folder, isRunning, NODE, sleeper } from '../cli/fixture.js'

async function runProgram(command, input = '', { signal, logger = SILENT, cwd = folder() } = {}) {
  const task = { trace: 't', signal: signal ?? new AbortController().signal }
  const { data } = await programHandler({ command, cwd }, logger)(new Content(Buffer.from(input)), task)
  return Buffer.from(data)
}

describe('a program as a handler', () => {
  it('passes bytes through as they are', async () => {
    expect(await runProgram(['cat'], EVERY_BYTE)).toEqual(EVERY_BYTE)
  })

  it('runs in its folder, with no shell', async () => {
    const cwd = folder()
    expect(String(await runProgram(['pwd'], '', { cwd }))).toBe(`${cwd}\n`)
    expect(String(await runProgram(['echo', '$HOME; *']))).toBe('$HOME; *\n')
  })

  it('need not read its input', async () => {
    expect(String(await runProgram(['echo', 'done'], 'x'.repeat(4_000_000)))).toBe('done\n')
  })

  it('tells the requester the exit status, and only the log what went to stderr', async () => {
    const logged = []
    const logger = { ...SILENT, warn: (fields) => logged.push(fields) }
    const error = await runProgram([NODE, '-e', 'throw new Error("private detail")'], '', { logger }).catch(
      (e) => e
    )
    expect(error.code).toBe('TASK_FAILED')
    expect(error.message).toBe("The program exited with status 1. The provider's log has the details.")
    expect(logged[0].stderr).toContain('private detail')
  })

  it('fails without naming the path when the program has gone', async () => {
    await expect(runProgram(['/no/such/program'])).rejects.toMatchObject({
      code: 'TASK_FAILED',
      message: "The program could not be started. The provider's log has the details."
    })
  })

  it('is ended when it writes too much', async () => {
    await expect(runProgram(['yes'])).rejects.toMatchObject({ code: 'TOO_LARGE' })
  })

  it('is ended with its children when the task is aborted', async () => {
    const { command, pid } = sleeper()
    const task = new AbortController()
    const result = runProgram(command, '', { signal: task.signal })
    const child = await pid()
    expect(isRunning(child)).toBe(true)
    task.abort()
    await expect(result).rejects.toMatchObject({ code: 'CANCELLED' })
    await expect.poll(() => isRunning(child)).toBe(false)
  })
})

describe('checkProgram', () => {
  it('finds a program by the given PATH or folder', async () => {
    const cwd = dirname(file('tool', '#!/bin/sh\n', { mode: 0o755 }))
    await expect(checkProgram({ command: ['./tool'], cwd })).resolves.toBeUndefined()
    await expect(checkProgram({ command: ['tool'], cwd: folder(), path: cwd })).resolves.toBeUndefined()
    await expect(checkProgram({ command: ['tool'], cwd })).rejects.toThrow('write ./tool')
  })

  it('says what is wrong', async () => {
    const cwd = dirname(file('notes', ''))
    await expect(checkProgram({ command: ['./notes'], cwd })).rejects.toThrow('not an executable file')
    await expect(checkProgram({ command: ['sort | uniq'], cwd })).rejects.toThrow('No shell is used')
    await expect(checkProgram({ command: ['cat'], cwd: `${cwd}/gone` })).rejects.toThrow('does not exist')
  })
})
