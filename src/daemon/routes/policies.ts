import { SAMPLE } from '../policy-sample.js'
import { json } from '../replies.js'
import { CID, DID, STAGE } from '../response-shapes.js'
import { inputBody, jsonBody, route } from '../route.js'
import { anything, choice, closed, either, flag, integer, list, map, open, text, titled } from '../shape.js'

const POLICY = titled(
  'Policy',
  open(
    {
      cid: CID,
      issuer: DID,
      name: text(),
      version: text(),
      scope: choice(['agent', 'capability', 'task', 'trace', 'jurisdiction']),
      mode: choice(['enforce', 'observe']),
      rules: list(open({ id: text(), stage: STAGE, require: text('CEL.') }, { reason: text() })),
      labels: list(text()),
      status: choice(['active', 'superseded', 'revoked']),
      mandatory: flag('A curator has bound it to every task in the overlay.')
    },
    { description: text(), retention: integer('Milliseconds.'), successor: CID }
  )
)

const NAME = text('A label or a CID.')
const DOCUMENT = map(anything(), 'What a policy file holds.')

export const POLICY_ROUTES = [
  route({
    id: 'addPolicy',
    method: 'POST',
    path: '/v1/policies',
    summary: 'Signs a policy. Another under the same label is superseded',
    body: jsonBody(
      closed(
        { source: either([text('YAML or JSON.'), DOCUMENT]) },
        {
          label: text("Default: the policy's name."),
          supersedes: NAME,
          mandatory: flag('For a curator: binds it to every task in the private overlay.'),
          observe: flag('Records what it would deny, and denies nothing.')
        }
      )
    ),
    reply: json(POLICY),
    async handle({ node, declaredPolicies }, { body: { source, ...options } }) {
      await declaredPolicies.checkAddition(source, options)
      return node.policy.add(source, options)
    }
  }),
  route({
    id: 'listPolicies',
    method: 'GET',
    path: '/v1/policies',
    summary: 'The policies that were added here, and the mandatory ones',
    reply: json(open({ policies: list(POLICY) })),
    handle: async ({ node }) => ({ policies: await node.policy.list() })
  }),
  route({
    id: 'testPolicy',
    method: 'POST',
    path: '/v1/policies/test',
    summary: 'Decides a policy on a sample. Nothing is signed or stored',
    body: inputBody(closed({ policy: either([NAME, DOCUMENT]) }, { sample: SAMPLE })),
    reply: json(
      open({
        passed: flag(),
        rules: list(
          open(
            { rule: text(), stage: STAGE, result: choice(['pass', 'deny', 'skipped']) },
            { reason: text() }
          )
        )
      })
    ),
    handle: ({ node }, { body }) => node.policy.test(body.policy, body.sample)
  }),
  route({
    id: 'revokePolicy',
    method: 'POST',
    path: '/v1/policies/revoke',
    summary: 'Ends a policy for good. Whatever still names it is denied',
    body: jsonBody(closed({ policy: NAME })),
    reply: json(open({ revoked: text() })),
    async handle({ node, declaredPolicies }, { body: { policy } }) {
      declaredPolicies.checkUndeclared(policy)
      await node.policy.revoke(policy)
      return { revoked: policy }
    }
  })
]
