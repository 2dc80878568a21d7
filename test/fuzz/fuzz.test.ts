import { expect, test } from 'vitest'
import { fuzz } from './fuzz.mjs'

test('changed input is accepted or gets a coded error, and nothing signed is accepted changed', async () => {
  const cases = {
    frames: 150,
    blocks: 100,
    envelopes: 100,
    tickets: 100,
    checkpoints: 50,
    changedEvidence: 20,
    signedEvidence: 20,
    workflows: 60,
    policies: 30,
    rules: 100,
    specs: 15,
    changedBackups: 8,
    sealedBackups: 6
  }
  const { findings, outcomes } = await fuzz({ seed: 1, cases })
  expect(findings).toEqual([])
  // Cases that were all refused at the door would show nothing.
  for (const target of Object.keys(cases))
    expect(Object.keys(outcomes[target]).length, target).toBeGreaterThan(1)
  expect(outcomes.signedEvidence).toHaveProperty('accepted')
})

test('a hang is a finding', async () => {
  const source = `import { parentPort } from 'node:worker_threads'; parentPort.postMessage({ began: 'x' }); for (;;);`
  const { findings } = await fuzz({}, { patience: 50, script: new URL(`data:text/javascript,${source}`) })
  expect(findings).toEqual(['x: no answer in 50 ms'])
})
