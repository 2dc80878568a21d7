import { execFileSync } from 'node:child_process'
import { readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { describe, expect, it } from 'vitest'
import { programHandler } from '../../src/bridges/program.js'
import { Content } from '../../src/objects/content.js'
import { checkProgram } from '../../src/system/executable.js'
import { hashProgram } from '../../src/system/program-hash.js'
import { EVERY_BYTE, file, folder, gated, isRunning, NODE, sleeper } from '../cli/fixture.js'

const ADVICE = 'On the provider, this shows its stderr: pervasive task show ID'

function start(command, input = '', { signal, stream, failed = () => {}, ...program } = {}) {
  const task = { id: 'ID', signal: signal ?? new AbortController().signal }
  const handler = programHandler({ command, cwd: folder(), ...program }, { stream, failed })
  return handler(new Content(Buffer.from(input)), task)
}

const runProgram = (...args) => buffer(start(...args))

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

  it('tells the requester the exit status, and only the operator what went to stderr', async () => {
    const kept = []
    const failed = (_, stderr) => kept.push(stderr)
    await expect(
      runProgram(['sh', '-c', 'echo private detail >&2; exit 3'], '', { failed })
    ).rejects.toMatchObject({
      code: 'TASK_FAILED',
      message: `The program exited with status 3. ${ADVICE}`
    })
    expect(kept).toEqual(['private detail\n'])
  })

  it('fails without naming the path when the program has gone', async () => {
    await expect(runProgram(['/no/such/program'])).rejects.toMatchObject({
      code: 'TASK_FAILED',
      message: `The program could not be started. ${ADVICE}`
    })
  })

  it('is ended when it writes too much', async () => {
    await expect(runProgram(['yes'], '', { maxOutput: 1e6 })).rejects.toMatchObject({ code: 'TOO_LARGE' })
    expect(await runProgram(['cat'], 'abc', { maxOutput: 3 })).toHaveLength(3)
  })

  it('is ended when its time is up, even with stdout closed', async () => {
    const result = runProgram(['sh', '-c', 'exec >&-; sleep 120'], '', { maxTime: 100 })
    await expect(result).rejects.toMatchObject({ code: 'TIMEOUT' })
  })

  it('is charged the memory of all its processes, but not what they only reserve', async () => {
    const hold = (size) =>
      `"$0" -e 'globalThis.held = Buffer.alloc(${size}, 1); setTimeout(() => {}, process.argv[1])' $1`
    const maxMemory = 2 ** 27
    const one = ['sh', '-c', `${hold(8e7)}; echo done`, NODE, '200']
    expect(String(await runProgram(one, '', { maxMemory }))).toBe('done\n')
    const two = ['sh', '-c', `${hold(8e7)} & setsid ${hold(8e7)}`, NODE, '50000']
    await expect(runProgram(two, '', { maxMemory })).rejects.toThrow(`more than ${maxMemory} bytes of memory`)
  })

  it('leaves nothing running in the background', async () => {
    const child = Number(await runProgram(['sh', '-c', 'sleep 120 > /dev/null & echo $!']))
    expect(child).toBeGreaterThan(1)
    await expect.poll(() => isRunning(child)).toBe(false)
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

describe('a program that streams', () => {
  it('sends text as it comes, and never half a character', async () => {
    const { command, open } = gated('caf\\303')
    const chunks = start(command, [0xa9], { stream: 'text' })
    expect((await chunks.next()).value).toBe('caf')
    open()
    expect([(await chunks.next()).value, (await chunks.next()).done]).toEqual(['é', true])
    await expect(runProgram(['cat'], [0x61, 0xc3], { stream: 'text' })).rejects.toMatchObject({
      code: 'INVALID_OUTPUT'
    })
  })

  it('sends JSON a line a chunk', async () => {
    const long = JSON.stringify('x'.repeat(200_000))
    const lines = []
    for await (const { data } of start(['cat'], `{"a": 1}\r\n\r\n${long}\n2`, { stream: 'json' }))
      lines.push(String(data))
    expect(lines).toEqual(['{"a": 1}\r', long, '2'])
    await expect(start(['cat', '/dev/zero'], '', { stream: 'json' }).next()).rejects.toThrow(
      'A line of the output'
    )
  })
})

describe("a program's hash", () => {
  it('is what the manual says, and follows its script', async () => {
    const manual = readFileSync(new URL('../../docs/command.md', import.meta.url), 'utf8')
    const [recipe] = /^program_hash\(\) \{.*?^\}/ms.exec(manual)
    const script = file('run.sh', 'echo one')
    const program = { command: ['sh', 'run.sh', 'two words', '', '.'], cwd: dirname(script) }
    const byHand = () =>
      execFileSync('sh', ['-c', `${recipe}; program_hash "$@"`, 'sh', ...program.command], {
        cwd: program.cwd
      })

    const first = await hashProgram(program)
    expect(`${first}\n`).toBe(String(byHand()))
    const { atime, mtime } = statSync(script)
    writeFileSync(script, 'echo two')
    utimesSync(script, atime, mtime)
    expect(`${await hashProgram(program)}\n`).toBe(String(byHand()))
    expect(await hashProgram(program)).not.toBe(first)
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
