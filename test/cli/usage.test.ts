import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { safeLine, safeText, shellWord } from '../../src/cli/terminal.js'
import { duration, instant, price } from '../../src/cli/values.js'
import { commandsIn, file, folder, run } from './fixture.js'

const commandsOf = (help) => [
  ...(help.split('Commands:')[1] ?? '').split('Examples:')[0].matchAll(/^ {2}(?!help)(\w+)/gm)
]

describe('the command', () => {
  it('has help with examples, --dir and --json for every command', async () => {
    const seen = []
    const visit = async (path) => {
      const { status, stdout } = await run([...path, '--help'])
      expect([status, stdout]).toEqual([
        0,
        expect.stringMatching(/--dir.*--json.*Examples:\n {2}pervasive /s)
      ])
      seen.push(path.join(' '))
      await Promise.all(commandsOf(stdout).map(([, name]) => visit([...path, name])))
    }
    await visit([])
    const promised =
      'demo,start,stop,status,peers,doctor,provide,withdraw,discover,contract,call,receipts,trace,export,verify'
    expect(seen).toEqual(
      expect.arrayContaining([
        ...promised.split(','),
        'log list',
        'log checkpoint',
        'log verify',
        'log export'
      ])
    )
  })

  it.each([
    [['stauts'], 'Did you mean status?'],
    [['status', '--verbose'], "unknown option '--verbose'"],
    [['status', 'extra'], 'too many arguments'],
    [['provide', 'a'], "missing required argument 'command'"],
    [['provide', 'a', '--price', '1,5', '--', 'cat'], 'Give a decimal'],
    [['export', 'a'], '--out'],
    [['start', '--network', 'wan'], 'local, lan, public'],
    [['status', '--dir', ''], 'empty']
  ])('exits with 2 on %j', async (args, message) => {
    expect(await commandsIn(folder()).error(args)).toEqual({
      status: 2,
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(message)
    })
  })

  it('shows its help on stderr when no command is given', async () => {
    expect(await run([])).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('Usage:') })
  })

  it('takes the folder from the flag, then from the environment, and makes none by reading', async () => {
    const [flag, variable] = [join(folder(), 'flag'), join(folder(), 'variable')]
    const env = { PERVASIVE_DIR: variable }
    const [before, after, neither] = await Promise.all([
      run(['--dir', flag, 'status'], { env }),
      run(['log', 'list', '--dir', flag], { env }),
      run(['status'], { env })
    ])
    expect(before).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining(`pervasive --dir ${flag} start`)
    })
    expect(after).toMatchObject({ status: 1, stderr: expect.stringContaining(`${flag} holds no store`) })
    expect(neither.stderr).toContain(`No daemon is running in ${variable}`)
    expect(existsSync(flag)).toBe(false)
  })

  it('refuses a misspelt setting before it touches the folder', async () => {
    const dir = join(folder(), 'new')
    const error = await commandsIn(dir).error(['start', '--config', file('c.json', '{"peer": []}')])
    expect(error).toMatchObject({ status: 1, message: expect.stringContaining('Did you mean "peers"?') })
    expect(existsSync(dir)).toBe(false)
  })
})

describe('values of flags', () => {
  it('are read exactly, or refused', () => {
    expect(['250', '1.5s', '2m'].map(duration)).toEqual([250, 1500, 120_000])
    expect(['0.10', '2 USD'].map(price)).toEqual([{ amount: '0.10' }, { amount: '2', unit: 'USD' }])
    expect(instant('2027-01-31T09:00+01:00')).toBe('2027-01-31T08:00:00.000Z')
    for (const value of ['0', 'soon', '-1']) expect(() => duration(value)).toThrow('Give a time')
    for (const value of ['1e3', '-1', '']) expect(() => price(value)).toThrow('Give a decimal')
    for (const value of ['01/02/2027', '2027-02-30', '2027-01-31T09:00'])
      expect(() => instant(value)).toThrow('Give a date')
  })
})

describe('text for a terminal', () => {
  it('has its controls spelt out', () => {
    expect(safeLine('a\x1b[2J\n\x9b\u202eé')).toBe('a\\u001b[2J\\u000a\\u009b\\u202eé')
    expect(safeText('a\r\n\tb\rc')).toBe('a\n\tb\\u000dc')
    expect(shellWord("it's $(x)")).toBe(`'it'\\''s $(x)'`)
  })
})
