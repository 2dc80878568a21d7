// Evidence files for the checks of policy.md that need no rule to be evaluated.
import {
  contract,
  block,
  envelope,
  evidence,
  merge,
  provider,
  requester,
  stranger,
  subcontractor,
  task,
  TIME,
  TRACE
} from './forge.mjs'

const rule = (id, stage) => ({ id, stage, require: 'true' })
const policyOf = (body, header) =>
  envelope(requester, {
    type: 'Policy',
    ...header,
    body: {
      schema: 'pl.schema/Policy.v1',
      name: 'careful',
      version: '1.0.0',
      scope: 'task',
      mode: 'enforce',
      rules: [rule('before', 'pre'), rule('after', 'post')],
      ...body
    }
  })
const policy = policyOf()
const observer = policyOf({ mode: 'observe' })
const unbound = policyOf({ name: 'other' })

const decided = (id, stage, result = 'pass', { cid } = policy) =>
  merge({ policy: cid, rule: id, stage, result }, { reason: result === 'pass' ? undefined : 'It is not so.' })
const before = decided('before', 'pre')
const passes = (under) => [decided('before', 'pre', 'pass', under), decided('after', 'post', 'pass', under)]

/** A task that the requester has put under `policies`. */
function bound(changes = {}, policies = [policy], parties) {
  const body = { policies: policies.map(({ cid }) => cid) }
  const bodies = { intent: body, offer: body, receipt: { ...body, decisions: policies.flatMap(passes) } }
  const binding = Object.entries(bodies).map(([name, base]) => [
    name,
    { ...changes[name], body: { ...base, ...changes[name]?.body } }
  ])
  return task({ ...changes, ...Object.fromEntries(binding) }, parties)
}
const of = (changes, policies = [policy], ...more) =>
  evidence([...policies, ...bound(changes, policies).envelopes, ...more])
const deciding = (...decisions) => ({ receipt: { body: { decisions } } })
const failing = (code, ...decisions) => ({
  receipt: {
    body: { status: 'failed', output: undefined, error: { code }, metrics: { outputSize: 0 }, decisions }
  }
})

const { advert, intent, offer, start, input, output } = bound()
const denial = (changes, signer = requester) =>
  envelope(
    signer,
    merge(
      {
        type: 'Denial',
        trace: TRACE,
        links: { offer: offer.cid },
        body: { decisions: [decided('before', 'pre', 'deny')] }
      },
      changes
    )
  )
const keptBack = (...how) => evidence([policy, advert, intent, offer, denial(...how)])

const attest = envelope(stranger, {
  type: 'Attest',
  body: { agent: provider.did, claims: { region: 'eu' }, until: TIME + 86_400_000 }
})
const succession = envelope(stranger, {
  type: 'Succession',
  body: { predecessor: stranger.did, successor: provider.did }
})
const naming = { body: { attestations: [attest.cid] } }

function delegated(above, childPolicies, changes = {}) {
  const parent = bound(changes, [above]).start.cid
  const child = bound({ start: { links: { parent }, body: { depth: 1 } } }, childPolicies, [
    provider,
    subcontractor
  ])
  return of(
    { ...changes, receipt: { links: { children: [child.receipt.cid] } } },
    [above],
    ...child.envelopes
  )
}
const byProvider = { intent: { body: { policies: undefined } } }

const requiring = { ...contract, policy_requirements: [unbound.cid] }
const named = { body: { capability: block(requiring).cid } }
const many = (count, rules) =>
  Array.from({ length: count }, (_, index) =>
    policyOf({
      name: `p${index}`,
      rules: Array.from({ length: rules }, (_rule, id) => rule(`r${id}`, 'pre'))
    })
  )
const undecided = failing('TASK_FAILED')

export const valid = [
  ['a task under a policy', of({}, [policy], input, output), ['completed']],
  ['a policy of another overlay', of({}, [policyOf({}, { overlay: 'other' })]), ['completed']],
  [
    'a task that a policy denied',
    of(failing('POLICY_DENIED', before, decided('after', 'post', 'deny'))),
    ['failed']
  ],
  ['a failed task need not decide every rule', of(undecided), ['failed']],
  [
    'a rule that is only observed',
    of(deciding(passes(observer)[0], decided('after', 'post', 'observed', observer)), [observer]),
    ['completed']
  ],
  ['an input that was kept back', keptBack(), []],
  ['an output that was refused', of({}, [policy], denial({ links: { task: start.cid } })), ['completed']],
  ['a task with an attestation', of({ start: naming, receipt: naming }, [policy], attest), ['completed']],
  [
    'a Succession among the attestations',
    of({ start: { body: { attestations: [succession.cid] } } }, [policy], succession),
    ['completed']
  ],
  [
    'a policy that no Offer binds is not looked into',
    of({}, [policy], policyOf({}, { audience: provider.did })),
    ['completed']
  ],
  [
    "a child that no receipt links need not bind its parent's policy",
    of(
      {},
      [policy],
      ...bound({ start: { links: { parent: start.cid }, body: { depth: 1 } } }, [], [provider, subcontractor])
        .envelopes
    ),
    ['completed', 'completed']
  ],
  ['a policy that goes with delegated work', delegated(policy, [policy]), ['completed', 'completed']],
  [
    "a provider's policy for its capability stays with it",
    delegated(policyOf({ scope: 'capability' }), [], byProvider),
    ['completed', 'completed']
  ]
]

export const invalid = {
  'a bound policy is missing': evidence(bound().envelopes),
  "the Offer leaves out the Intent's policy": of({ intent: { body: { policies: [unbound.cid] } } }),
  "the Offer leaves out the contract's policy": of({
    advert: { body: { capability: requiring } },
    offer: named,
    receipt: named
  }),
  'the Offer binds a policy twice': of({ offer: { body: { policies: [policy.cid, policy.cid] } } }),
  'the Offer binds 17 policies': of(undecided, many(17, 0)),
  'the Offer binds 129 rules': of(undecided, many(3, 43)),
  "the receipt leaves out the Offer's policy": of({ receipt: { body: { policies: [] } } }),
  'a completed receipt leaves a rule undecided': of(deciding(before)),
  'a rule is decided twice': of(deciding(...passes(policy), before)),
  'a rule is decided at another stage': of(deciding(before, decided('after', 'pre'))),
  'a decision is on no rule of the Offer': of(deciding(...passes(policy), passes(unbound)[0])),
  'a completed receipt has a denial': of(deciding(before, decided('after', 'post', 'deny'))),
  'an enforced rule is only observed': of(deciding(before, decided('after', 'post', 'observed'))),
  'an observed rule denies': of(failing('POLICY_DENIED', decided('before', 'pre', 'deny', observer)), [
    observer
  ]),
  "the task's attestation is missing": of({ start: naming }),
  "the receipt's attestation is missing": of({ receipt: naming }),
  'a Denial is signed by a stranger': keptBack({}, stranger),
  'a Denial denies nothing': keptBack({ body: { decisions: [before] } }),
  'a Denial names a policy that is not bound': keptBack({
    body: { decisions: [decided('before', 'pre', 'deny', unbound)] }
  }),
  "a Denial's task is under another Offer": of(
    {},
    [policy],
    ...task().envelopes.slice(1),
    denial({ links: { task: task().start.cid } })
  ),
  'a Denial is on another trace than its task': evidence(
    [policy, advert, intent, offer, start, denial({ trace: 'f'.repeat(32), links: { task: start.cid } })],
    { body: { scope: 'extract' } }
  ),
  "delegated work drops the requester's policy": delegated(policyOf({ scope: 'capability' }), []),
  "delegated work drops the provider's policy for the task": delegated(policy, [], byProvider),
  'a policy has an audience': of({}, [policyOf({}, { audience: provider.did })]),
  'a policy has two rules of one id': of(undecided, [
    policyOf({ rules: [rule('same', 'pre'), rule('same', 'post')] })
  ])
}
