// Loaded with --import. Some of what a node remembers lapses only after half an hour, or is dropped only after
// thousands of peers, and a run would see nothing but it filling. With these it is full after the warm-up.
import assert from 'node:assert/strict'

const limits = await import('../../dist/objects/limits.js')

const SMALL = {
  LIMITS: { offerLifetime: 60_000, openOffers: 256, remembered: 64, checkedKeys: 64, seenEvents: 128 },
  NETWORK_LIMITS: { trackedPeers: 72 },
  DISCOVERY_LIMITS: { advertLifetime: 90_000, advertRefresh: 30_000, remembered: 64 },
  TRUST_LIMITS: { remembered: 64 },
  DAEMON_LIMITS: { keptFailures: 16 },
  DISK_LIMITS: {
    recentEntries: 256,
    writeBuffer: 2 ** 19,
    blockCache: 2 ** 18,
    journalFile: 2 ** 15,
    journalWrite: 2 ** 14
  }
}

for (const [group, values] of Object.entries(SMALL)) {
  for (const [name, value] of Object.entries(values)) {
    assert.ok(value < limits[group][name], `${group}.${name} is gone, or is smaller already`)
    limits[group][name] = value
  }
}
