import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { commandsIn, file, folder, isRunning, occupy, sleeper, startDaemon, utf16 } from '../cli/fixture.js'

const portOf = (address) => Number(/(?:tcp\/|1:)(\d+)/.exec(address)[1])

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
      first.json(['provide', 'withdrawn', '--', 'cat']),
      first.json(['provide', 'lost', '--', fleeting])
    ])
    await first.json(['withdraw', 'withdrawn'])
    await first.json(['stop'])
    rmSync(fleeting)

    const second = await startDaemon(['--api-port', String(portOf(first.api))], first.dir)
    expect(await first.process.ended).toMatchObject({ status: 0, stderr: '' })
    const { did, addresses, api, token } = first
    expect(second).toMatchObject({ did, addresses, api, token })
    const { capabilities, programs } = await second.json(['status'])
    expect(capabilities.map(({ name }) => name).toSorted()).toEqual(['by.folder', 'by.path'])
    expect(programs.find(({ name }) => name === 'lost').warning).toContain('not an executable file')
    expect((await second.run(['call', 'by.folder', 'you'])).stdout).toBe('hello you')
    expect((await second.run(['call', 'by.path', 'me'])).stdout).toBe('hello me')

    await second.json(['withdraw', 'lost'])
    expect((await second.json(['status'])).programs).toHaveLength(2)
    second.process.child.kill('SIGINT')
    expect(await second.process.ended).toMatchObject({ status: 0 })
  })

  it('says so plainly when the folder or a port is taken', async () => {
    const daemon = await startDaemon()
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
    expect((await daemon.json(['status'])).did).toBe(daemon.did)

    const copy = folder()
    for (const name of ['api.token', 'daemon.json']) cpSync(join(daemon.dir, name), join(copy, name))
    expect(await commandsIn(copy).error(['stop'])).toMatchObject({ code: 'NO_DAEMON' })
  })

  it('leaves nothing harmful when it is killed', async () => {
    const killed = await startDaemon()
    await killed.json(['provide', 'echo', '--', 'cat'])
    const { receipt } = await killed.json(['call', 'echo', 'a'])
    killed.process.child.kill('SIGKILL')
    await killed.process.ended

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
    expect((await again.json(['call', 'echo', 'b'])).output).toBe('b')
  })

  it('on SIGTERM lets a task finish, and ends one that will not', async () => {
    const daemon = await startDaemon()
    const { command, pid } = sleeper()
    const gate = folder()
    const waits = ['sh', '-c', 'touch began; until [ -e open ]; do sleep 0.05; done; cat']
    await daemon.json(['provide', 'stuck', '--', ...command])
    await daemon.json(['provide', 'slow', '--', ...waits], { cwd: gate })
    const watch = daemon.launch(['discover', '--watch'])
    const [stuck, slow] = [daemon.error(['call', 'stuck', '']), daemon.json(['call', 'slow', 'kept'])]
    const child = await pid()
    await expect.poll(() => existsSync(join(gate, 'began')) && watch.stdout() !== '').toBe(true)

    daemon.process.child.kill('SIGTERM')
    writeFileSync(join(gate, 'open'), '')
    expect((await slow).output).toBe('kept')
    expect(await stuck).toMatchObject({ status: 1 })
    expect(await watch.ended).toMatchObject({ status: 1, stderr: expect.stringContaining('STOPPED') })
    expect(await daemon.process.ended).toMatchObject({ status: 0 })
    await expect.poll(() => isRunning(child)).toBe(false)
  })

  it('serves nothing that it could not record', async () => {
    const daemon = await startDaemon()
    mkdirSync(join(daemon.dir, 'programs.json'))
    expect(await daemon.error(['provide', 'echo', '--', 'cat'])).toMatchObject({ code: 'STORE_FAILED' })
    expect(await daemon.json(['status'])).toMatchObject({ capabilities: [], programs: [] })
  })

  it('takes settings from a file, a peer list and flags, in that order', async () => {
    const hub = await startDaemon(['--bootstrap', '--overlay', 'flag'])
    const config = file(
      'node.json',
      utf16(JSON.stringify({ overlay: 'file', listen: ['/ip4/127.0.0.1/tcp/0/ws'] }))
    )
    const list = file('peers.txt', `# the hub\r\n${hub.addresses[0]}\r\n`)
    const daemon = await startDaemon(['--config', config, '--peers', list, '--overlay', 'flag'])
    expect(daemon.addresses[0]).toContain('/ws/')
    await expect.poll(async () => (await daemon.json(['peers'])).peers).toMatchObject([{ did: hub.did }])
  })
})

describe('a daemon that reaches beyond loopback', () => {
  it('withholds a program that has no --allow and says so, also for one registered before', async () => {
    const local = await startDaemon()
    await local.json(['provide', 'earlier', '--', 'cat'])
    await local.json(['stop'])

    // An announced address makes it exposed, and with no peers nothing is sent anywhere.
    const exposed = await startDaemon(['--announce', '/ip4/192.0.2.1/tcp/4001'], local.dir)
    await expect.poll(exposed.process.stderr).toContain('--allow')
    const later = await exposed.run(['provide', 'later', '--', 'cat'])
    expect(later).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('--allow DID or --allow anyone')
    })
    expect((await exposed.json(['call', 'later', 'own'])).output).toBe('own')

    const shared = await exposed.run(['provide', 'shared', '--allow', 'anyone', '--', 'cat'])
    expect(shared.stderr).not.toContain('Warning')
    const { programs } = await exposed.json(['status'])
    expect(programs.filter(({ warning }) => warning).map(({ name }) => name)).toEqual(['earlier', 'later'])
  })
})
