import { expect, test } from 'vitest'
import { parseCid } from '../../src/objects/block.js'
import { codeOf } from '../support/errors.js'
import { pair } from '../support/nodes.js'
import { CONTRACT, signer, startTrust } from './fixture.js'

test('a rating counts only from a party to its receipt, which a third node checks without the payloads', async () => {
  const nodes = await pair()
  const { receipt } = await nodes.agent.call('text.shout', 'a private matter')
  await Promise.all([nodes.agent.stop(), nodes.provider.stop()])
  const [agent, provider] = [
    await startTrust({ dir: nodes.agent.dir }),
    await startTrust({ dir: nodes.provider.dir })
  ]
  const outsider = signer()
  const third = await startTrust({ trusted: [agent.did, provider.did, outsider.did] })
  const made = []
  for (const party of [agent, provider]) {
    party.statements.follow('Attest', (statement) => statement.sender === party.did && made.push(statement))
  }
  const ratings = async ({ did }) =>
    (await third.trust.explain(did)).parts.find(({ name }) => name === 'ratings').value

  expect(await agent.attest(receipt.cid, { rating: 0.2 })).toMatchObject({
    agent: provider.did,
    counts: true
  })
  await agent.attest(receipt.cid, { rating: 1 })
  await provider.attest(receipt.cid, { dispute: 'Not paid' })
  third.hear(made)
  expect([await ratings(provider), await ratings(agent), await third.claimsOf(provider)]).toEqual([
    0.025,
    -0.025,
    {}
  ])
  expect(Buffer.concat(made.map(({ bytes }) => bytes)).toString('latin1')).not.toMatch(/private matter/i)

  const object = parseCid(receipt.cid)
  const { receipt: bytes, task } = made[2].body
  const { links, body, trace } = agent.store.envelope(object, ['TaskDone'])
  const invented = outsider.notary.seal('TaskDone', { audience: agent.did, trace, links, body })
  const forgeries = [
    [outsider.attest(provider, { rating: 0 }, { object, receipt: bytes }), 'not a party'],
    [outsider.attest(provider, { rating: 0 }, { object }), 'does not carry'],
    [
      outsider.attest(provider, { rating: 0 }, { object, receipt: bytes.with(9, bytes[9] ^ 1) }),
      'does not verify'
    ],
    [
      outsider.attest(agent, { rating: 0 }, { object: invented.cid, receipt: invented.bytes, task }),
      'took part'
    ],
    [signer(agent.notary).attest(outsider, { rating: 0 }, { object, receipt: bytes, task }), 'took part'],
    [
      signer(agent.notary).attest(provider, { rating: 1 }, { object: CONTRACT, receipt: bytes }),
      'another receipt'
    ],
    [signer(agent.notary).attest(provider, { rating: 9 }, { object, receipt: bytes }), 'from 0 to 1']
  ]
  third.hear(forgeries.map(([forgery]) => forgery))
  const reasons = new Map((await third.attestations()).map(({ cid, reason }) => [cid, reason]))
  for (const [{ cid }, reason] of forgeries) expect(reasons.get(String(cid))).toContain(reason)
  expect([await ratings(provider), await ratings(agent)]).toEqual([0.025, -0.025])
  expect(await codeOf(third.attest(receipt.cid, { rating: 1 }))).toBe('NOT_FOUND')
})
