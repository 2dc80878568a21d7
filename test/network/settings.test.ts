import { multiaddr } from '@multiformats/multiaddr'
import { describe, expect, it } from 'vitest'
import { Reach } from '../../src/network/reach.js'
import { settingsFrom } from '../../src/network/settings.js'

const ID = '12D3KooWJ2VCs89AtB5ER5z1VHYzqcbdHnTMxPQpnVXSGqXNTQKF'

describe('settings', () => {
  it.each([
    [{ network: 'wan' }, 'network cannot be "wan"'],
    [{ overlay: 'Two words' }, 'overlay cannot be "Two words"'],
    [{ peers: ['localhost:4001'] }, 'peers cannot be "localhost:4001"'],
    [{ peers: [''] }, 'peers cannot be ""'],
    [{ peers: '/ip4/127.0.0.1/tcp/1' }, 'give a list'],
    [{ peers: ['/ip4/127.0.0.1/udp/1/quic-v1'] }, '/udp/1/quic-v1'],
    [{ listen: ['/ip4/127.0.0.1/tcp/99999'] }, 'listen cannot be "/ip4/127.0.0.1/tcp/99999"'],
    [{ announce: [4001] }, 'announce cannot be'],
    [{ bootstrap: 'yes' }, 'bootstrap cannot be "yes"'],
    [{ rendezvous: ['/ip4/127.0.0.1/tcp/1'] }, 'only by the public network']
  ])('refuse %j', (options, text) => {
    expect(() => settingsFrom(options)).toThrow(
      expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(text) })
    )
  })

  it('keep to loopback by default', () => {
    const { listen, rendezvous, overlay, exposed } = settingsFrom({})
    expect([listen.map(String), rendezvous, overlay, exposed]).toEqual([
      ['/ip4/127.0.0.1/tcp/0'],
      [],
      'main',
      false
    ])
  })

  it.each([
    [{ peers: ['/dns4/localhost/tcp/1', '/ip6/::1/tcp/1/ws'] }, false],
    [{ peers: ['/ip4/192.168.1.2/tcp/1'] }, true],
    [{ listen: ['/ip4/0.0.0.0/tcp/0'] }, true],
    [{ announce: ['/dns4/node.example/tcp/1'] }, true],
    [{ network: 'lan' }, true]
  ])('know whether %j is exposed', (options, exposed) => {
    expect(settingsFrom(options).exposed).toBe(exposed)
  })
})

// These only ask what a preset would allow. Nothing is dialled.
describe('reach', () => {
  const named = ['/ip4/198.51.100.7/tcp/1', '/dns4/Named.example/tcp/1', '/dnsaddr/list.example'].map(
    (text) => multiaddr(text)
  )

  it.each([
    ['/ip4/127.0.0.2/tcp/1', 'local lan public'],
    ['/ip6/::1/tcp/1/ws', 'local lan public'],
    ['/ip4/198.51.100.7/tcp/2', 'local lan public'],
    ['/dns4/named.example/tcp/443/tls/ws', 'local lan public'],
    [`/ip4/198.51.100.7/tcp/1/p2p/${ID}/p2p-circuit/p2p/${ID}`, 'local lan public'],
    ['/ip4/192.168.1.2/tcp/1', 'lan public'],
    ['/ip6/fd00::1/tcp/1', 'lan public'],
    ['/ip6/::ffff:10.0.0.1/tcp/1', 'lan public'],
    ['/ip4/198.51.100.8/tcp/1', 'public'],
    [`/ip4/198.51.100.8/tcp/1/p2p/${ID}/p2p-circuit/p2p/${ID}`, 'public'],
    ['/dns4/other.example/tcp/1', 'public'],
    ['/ip4/127.0.0.1/tcp/1/tls/sni/other.example/ws', 'public'],
    ['/ip4/169.254.1.1/tcp/1', ''],
    ['/ip4/0.0.0.0/tcp/1', ''],
    ['/unix/%2Ftmp%2Fsome.sock', '']
  ])('covers %s in: %s', (address, presets) => {
    const covering = ['local', 'lan', 'public'].filter((preset) =>
      new Reach(preset, named).covers(multiaddr(address))
    )
    expect(covering.join(' ')).toBe(presets)
  })

  it('looks up only the names that the user gave, and then covers what they stand for', async () => {
    const asked = []
    const listed = multiaddr('/ip4/203.0.113.5/tcp/1')
    const reach = new Reach('lan', named)
    const resolver = reach.guard({ resolve: async (address) => (asked.push(String(address)), [listed]) })
    expect(await resolver.resolve(multiaddr('/dnsaddr/other.example'))).toEqual([])
    expect(reach.covers(listed)).toBe(false)
    await resolver.resolve(multiaddr('/dnsaddr/list.example'))
    expect([asked, reach.covers(listed)]).toEqual([['/dnsaddr/list.example'], true])
  })
})
