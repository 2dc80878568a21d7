import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { Programs } from '../../src/daemon/programs.js'
import { createNode } from '../../src/node/index.js'
import { SILENT } from '../../src/objects/logger.js'
import { folder } from '../cli/fixture.js'

describe('registered programs', () => {
  let provider, friend, stranger

  beforeAll(async () => {
    provider = await createNode()
    friend = await createNode({ peers: provider.addresses })
    stranger = await createNode({ peers: provider.addresses })
  })
  afterAll(() => Promise.all([provider, friend, stranger].map((node) => node.stop())))

  it('are not served if they could not be recorded', async () => {
    const dir = folder()
    mkdirSync(join(dir, 'programs.json'))
    const programs = new Programs(provider, dir, SILENT)
    await expect(programs.provide({ name: 'echo', command: ['cat'], cwd: dir })).rejects.toMatchObject({
      code: 'STORE_FAILED'
    })
    expect([provider.status().capabilities, programs.list()]).toEqual([[], []])
  })

  it('on an exposed node let others call only what --allow opened to them', async () => {
    // The node stays on loopback, and only claims to reach further.
    const exposed = {
      provide: (...args) => provider.provide(...args),
      status: () => ({ ...provider.status(), exposed: true })
    }
    const programs = new Programs(exposed, folder(), SILENT)
    const allowed = { unsaid: undefined, named: [friend.did], open: ['anyone'] }
    for (const [name, allow] of Object.entries(allowed)) {
      await programs.provide({ name, command: ['cat'], cwd: folder(), allow })
    }

    const calls = (node, name, timeout) =>
      node.call(name, 'a', { timeout }).then(
        ({ output }) => output,
        () => 'refused'
      )
    const served = [
      calls(provider, 'unsaid'),
      calls(friend, 'named'),
      calls(friend, 'open'),
      calls(stranger, 'open')
    ]
    expect(await Promise.all(served)).toEqual(['a', 'a', 'a', 'a'])
    const refused = [calls(friend, 'unsaid', 1000), calls(stranger, 'named', 1000)]
    expect(await Promise.all(refused)).toEqual(['refused', 'refused'])
    const { matches } = await stranger.discover()
    expect(matches.map(({ name }) => name)).toContain('open')
    expect(matches.map(({ name }) => name)).not.toContain('unsaid')
  })
})
