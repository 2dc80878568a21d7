import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Command } from 'commander'
import { describe, expect, it } from 'vitest'
import { callers, claims, describeClaims } from '../../src/cli/claims.js'
import { safeLine, safeText, shellWord } from '../../src/cli/terminal.js'
import {
  duration,
  durationOrZero,
  expiry,
  instant,
  price,
  quorum,
  rate,
  size,
  weights
} from '../../src/cli/values.js'
import { commandsIn, file, folder, run } from './fixture.js'

const HELP = /--dir.*--json.*Examples:\n {2}pervasive /s

describe('the command', () => {
  it('has help with examples, --dir and --json for every command', async () => {
    const program = new Command()
    for (const name of readdirSync(new URL('../../src/cli/commands', import.meta.url)))
      (await import(`../../src/cli/commands/${name.replace('.ts', '')}.ts`)).define(program)
    const seen = []
    const visit = (command, path) => {
      let help = ''
      command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp()
      expect(help, path).toMatch(HELP)
      seen.push(path)
      for (const child of command.commands) visit(child, `${path} ${child.name()}`)
    }
    for (const command of program.commands) visit(command, command.name())
    const promised =
      'demo,start,stop,status,peers,doctor,provide,withdraw,discover,contract,offers,call,receipts,usage,trace,' +
      'export,verify,put,get,publish,subscribe,log list,log checkpoint,log verify,log export,task list,task show,' +
      'task wait,task cancel,task reply,state set,state get,state delete,state watch,policy add,policy test,' +
      'policy revoke,attest,trust,overlay create,overlay invite,overlay join,overlay revoke,overlay members,erase'
    expect(seen).toEqual(expect.arrayContaining(promised.split(',')))

    const [top, nested] = await Promise.all([run(['--help']), run(['task', 'wait', '--help'])])
    for (const help of [top, nested])
      expect(help).toMatchObject({ status: 0, stdout: expect.stringMatching(HELP) })
    for (const command of program.commands) expect(top.stdout).toContain(`\n  ${command.name()} `)
  })

  it.each([
    [['stauts'], 'Did you mean status?'],
    [['status', '--verbose'], "unknown option '--verbose'"],
    [['status', 'extra'], 'too many arguments'],
    [['provide', 'a'], "missing required argument 'command'"],
    [['provide', 'a', '--price', '1,5', '--', 'cat'], 'Give a decimal'],
    [['call', 'a', '--quorum', '2/3', '--detach'], 'cannot be used with'],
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
    expect(['250', '1.5s', '1h30m', '2d'].map(duration)).toEqual([250, 1500, 5_400_000, 172_800_000])
    expect(['1w', '2027-01-31'].map(expiry)).toEqual([604_800_000, '2027-01-31T00:00:00.000Z'])
    expect(['60/1m', '5/s'].map(rate)).toEqual([
      { tasks: 60, per: 60_000 },
      { tasks: 5, per: 1000 }
    ])
    for (const value of ['60', '0/1m', '60/1', '60/0s']) expect(() => rate(value)).toThrow('Give')
    expect(['0.10', '2 USD'].map(price)).toEqual([{ amount: '0.10' }, { amount: '2', unit: 'USD' }])
    expect(instant('2027-01-31T09:00+01:00')).toBe('2027-01-31T08:00:00.000Z')
    expect(['0', '2s'].map(durationOrZero)).toEqual([0, 2000])
    expect(['10', '1.5kB', '2 MiB', '1g'].map(size)).toEqual([10, 1500, 2 ** 21, 2 ** 30])
    expect(weights('price:0.3, latency')).toEqual({ price: 0.3, latency: 1 })
    expect(quorum('2/3')).toEqual({ agree: 2, providers: 3 })
    for (const value of ['', '-1', '1,5MB', '1TB']) expect(() => size(value)).toThrow('Give a size')
    for (const value of ['1:price', 'price:0,3', 'price:1,price:2'])
      expect(() => weights(value)).toThrow('Give')
    for (const value of ['3/2', '0/1', '2']) expect(() => quorum(value)).toThrow('Give how many')
    for (const value of ['0', 'soon', '-1']) expect(() => duration(value)).toThrow('Give a time')
    for (const value of ['1e3', '-1', '']) expect(() => price(value)).toThrow('Give a decimal')
    for (const value of ['01/02/2027', '2027-02-30', '2027-01-31T09:00'])
      expect(() => instant(value)).toThrow('Give a date')
  })
})

describe('claims', () => {
  it('are read with their types, and shown so that text cannot pass for another', () => {
    const typed = ['a=eu, b=0.90,c=true', 'd=01234', 'e="1.10"', 'f=["x,y=z"]', 'f=2', 'constructor=one, two']
    const read = typed.reduce((earlier, each) => claims(each, earlier), undefined)
    expect(read).toEqual({
      a: 'eu',
      b: 0.9,
      c: true,
      d: '01234',
      e: '1.10',
      f: ['x,y=z', 2],
      constructor: 'one, two'
    })
    expect(describeClaims({ a: 'eu', b: 'true', c: 'x d=1', e: 1 })).toBe('a=eu b="true" c="x d=1" e=1')
    expect(callers('role=doctor,region=eu', ['anyone'])).toEqual(['anyone', { role: 'doctor', region: 'eu' }])
    for (const value of ['region', 'region=', '1a=b']) expect(() => claims(value)).toThrow('Give KEY=VALUE')
    for (const value of ['a=null', 'a={}', 'a=[b]']) expect(() => claims(value)).toThrow('A value is')
  })
})

describe('text for a terminal', () => {
  it('has its controls spelt out', () => {
    expect(safeLine('a\x1b[2J\n\x9b\u202eé')).toBe('a\\u001b[2J\\u000a\\u009b\\u202eé')
    expect(safeText('a\r\n\tb\rc')).toBe('a\n\tb\\u000dc')
    expect(shellWord("it's $(x)")).toBe(`'it'\\''s $(x)'`)
  })
})

it('verify spends no more on rules than --max-steps allows', async () => {
  const evidence = fileURLToPath(new URL('../fixtures/v1/kept/evidence.car', import.meta.url))
  expect(await commandsIn(folder()).error(['verify', evidence, '--max-steps', '1'])).toMatchObject({
    code: 'TOO_LARGE',
    message: expect.stringContaining('more than 1 steps')
  })
})
