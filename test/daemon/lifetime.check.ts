import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { beforeAll, describe, expect, it } from 'vitest'
import {
  commandsIn,
  file,
  folder,
  gated,
  isRunning,
  occupy,
  sleeper,
  startDaemon,
  utf16
} from '../cli/fixture.js'

const portOf = (address) => Number(/(?:tcp\/|1:)(\d+)/.exec(address)[1])

const outputOf = async (daemon, target, input) => (await daemon.ask('/v1/call', { target, input })).output

let hub
beforeAll(async () => {
  hub = await startDaemon(['--bootstrap', '--overlay', 'flag', '--drain', '3s'])
})

describe('a daemon', () => {
  it('keeps its identity, address, token and programs across restarts', async () => {
    const first = await startDaemon([], join(folder(), 'new', 'folder'))
    const script = file('tool', '#!/bin/sh\ncat greeting -\n', { mode: 0o755 })
    const cwd = dirname(script)
    writeFileSync(join(cwd, 'greeting'), 'hello ')
    const fleeting = file('tool', '#!/bin/sh\n', { mode: 0o755 })
    await Promise.all([
      first.json(['provide', 'by.folder', '--', './tool'], { cwd }),
      first.json(['provide', 'by.path', '--', 'tool'], { cwd, env: { PATH: `${cwd}:${process.env.PATH}` } }),
      first.provide('withdrawn', ['cat']),
      first.provide('lost', [fleeting])
    ])
    await first.json(['withdraw', 'withdrawn'])
    await first.json(['stop'])
    rmSync(fleeting)

    const second = await startDaemon(['--api-port', String(portOf(first.api))], first.dir)
    expect(await first.process.ended).toMatchObject({ status: 0, stderr: '' })
    const { did, addresses, api, token } = first
    expect(second).toMatchObject({ did, addresses, api, token })
    const { capabilities, programs } = await second.ask('/v1/status')
    expect(capabilities.map(({ name }) => name).toSorted()).toEqual(['by.folder', 'by.path'])
    expect(programs.find(({ name }) => name === 'lost').warning).toContain('not an executable file')
    expect(await outputOf(second, 'by.folder', 'you')).toBe('hello you')
    expect(await outputOf(second, 'by.path', 'me')).toBe('hello me')

    await second.ask('/v1/withdraw', { capability: 'lost' })
    expect((await second.ask('/v1/status')).programs).toHaveLength(2)
    second.process.child.kill('SIGINT')
    expect(await second.process.ended).toMatchObject({ status: 0 })
  })

  it('says so plainly when the folder or a port is taken', async () => {
    const daemon = hub
    const { port } = await occupy()
    const errors = await Promise.all([
      daemon.error(['start']),
      commandsIn(folder()).error(['start', '--api-port', String(port)]),
      commandsIn(folder()).error(['start', '--listen', `/ip4/127.0.0.1/tcp/${port}`])
    ])
    expect(errors).toMatchObject([
      { status: 1, code: 'STORE_LOCKED', message: expect.stringContaining(daemon.dir) },
      { status: 1, code: 'ADDRESS_IN_USE', message: expect.stringContaining(`${port}`) },
      { status: 1, code: 'ADDRESS_IN_USE', message: expect.stringContaining(`${port}`) }
    ])
    expect((await daemon.ask('/v1/status')).did).toBe(daemon.did)

    const copy = folder()
    for (const name of ['api.token', 'daemon.json']) cpSync(join(daemon.dir, name), join(copy, name))
    expect(await commandsIn(copy).error(['stop'])).toMatchObject({ code: 'NO_DAEMON' })
  })

  it('leaves nothing harmful when it is killed', async () => {
    const killed = await startDaemon()
    const { command, pid } = sleeper()
    await Promise.all([killed.provide('echo', ['cat']), killed.provide('sleeps', command)])
    const { receipt } = await killed.ask('/v1/call', { target: 'echo', input: 'a' })
    await killed.ask('/v1/tasks', { target: 'sleeps', input: '' })
    const child = await pid()
    // The program can be quicker than the daemon, which has told its warden by the time that it answers again.
    await killed.ask('/healthz')
    killed.process.child.kill('SIGKILL')
    await killed.process.ended
    await expect.poll(() => isRunning(child)).toBe(false)

    // Other programs now have both its ports, and its pid.
    const stranger = await occupy(portOf(killed.api))
    await occupy(portOf(killed.addresses[0]))
    const record = join(killed.dir, 'daemon.json')
    writeFileSync(record, JSON.stringify({ ...JSON.parse(readFileSync(record)), pid: process.pid }))

    expect(await killed.error(['status'])).toMatchObject({ status: 1, code: 'NO_DAEMON' })
    expect((await killed.json(['receipts'])).receipts).toEqual([receipt])
    expect(stranger.requests).toHaveLength(2)
    expect(JSON.stringify(stranger.requests)).not.toContain(killed.token)

    const again = await startDaemon([], killed.dir)
    expect(again.addresses).not.toEqual(killed.addresses)
    expect(await outputOf(again, 'echo', 'b')).toBe('b')
  })

  it('takes settings from a file, a peer list and flags, and on SIGTERM waits for what its callers wait for', async () => {
    const settings = { overlay: 'file', listen: ['/ip4/127.0.0.1/tcp/0/ws'], drain: 60_000 }
    const config = file('node.json', utf16(JSON.stringify(settings)))
    const list = file('peers.txt', `# the hub\r\n${hub.addresses[0]}\r\n`)
    const daemon = await startDaemon(['--config', config, '--peers', list, '--overlay', 'flag'])
    expect(daemon.addresses[0]).toContain('/ws/')
    await expect.poll(async () => (await daemon.ask('/v1/peers')).peers).toMatchObject([{ did: hub.did }])

    const remote = gated('streamed, ')
    await Promise.all([
      hub.provide('remote', remote.command, { stream: true }),
      daemon.provide('own', ['cat'])
    ])
    const call = daemon.run(['call', 'remote', 'kept'])
    await remote.began()
    daemon.process.child.kill('SIGTERM')
    await expect.poll(async () => (await daemon.ask('/v1/status')).capabilities).toEqual([])
    expect((await daemon.ask('/v1/call', { target: 'remote', input: '' })).error.code).toBe('STOPPED')
    remote.open()
    expect(await call).toMatchObject({ status: 0, stdout: 'streamed, kept' })
    expect(await daemon.process.ended).toMatchObject({ status: 0 })
    expect(readFileSync(join(daemon.dir, 'programs.json'), 'utf8')).toContain('"own"')
  })

  it('on SIGTERM lets a task finish, and ends one that will not', async () => {
    const [sleeps, waits] = [sleeper(), gated()]
    await Promise.all([hub.provide('stuck', sleeps.command), hub.provide('slow', waits.command)])
    const watch = hub.launch(['discover', '--watch'])
    const [stuck, slow] = [hub.error(['call', 'stuck', '']), hub.json(['call', 'slow', 'kept'])]
    const child = await sleeps.pid()
    await waits.began()
    await expect.poll(watch.stdout).not.toBe('')

    hub.process.child.kill('SIGTERM')
    waits.open()
    expect((await slow).output).toBe('kept')
    expect(await stuck).toMatchObject({ status: 1 })
    expect(await watch.ended).toMatchObject({ status: 1, stderr: expect.stringContaining('STOPPED') })
    expect(await hub.process.ended).toMatchObject({ status: 0 })
    await expect.poll(() => isRunning(child)).toBe(false)
  })
})

describe('a daemon that reaches beyond loopback', () => {
  it('withholds a program that has no --allow and says so, also for one registered before', async () => {
    const earlier = { name: 'earlier', command: ['cat'], cwd: folder() }
    const dir = dirname(file('programs.json', JSON.stringify({ programs: [earlier] })))

    // An announced address makes it exposed, and with no peers nothing is sent anywhere.
    const exposed = await startDaemon(['--announce', '/ip4/192.0.2.1/tcp/4001'], dir)
    await expect.poll(exposed.process.stderr).toContain('--allow')
    const later = await exposed.run(['provide', 'later', '--', 'cat'])
    expect(later).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('--allow DID or --allow anyone')
    })
    expect(await outputOf(exposed, 'later', 'own')).toBe('own')

    const shared = await exposed.run(['provide', 'shared', '--allow', 'anyone', '--', 'cat'])
    expect(shared.stderr).not.toContain('Warning')
    const { programs } = await exposed.ask('/v1/status')
    expect(programs.filter(({ warning }) => warning).map(({ name }) => name)).toEqual(['earlier', 'later'])
  })
})
