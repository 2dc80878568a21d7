import { dids, invalidArgument } from '../../objects/arguments.js'
import { parseCid } from '../../objects/block.js'
import { json } from '../replies.js'
import { CLAIMS } from '../request-shapes.js'
import { CID, DID, TIME } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { choice, closed, either, flag, integer, list, number, open, text, titled } from '../shape.js'

const SUBJECT = text("A DID, or a contract's or a receipt's CID.")
const AGENT = closed({ did: DID })
const REVOKED = json(open({ cid: text("The revocation's."), revoked: text() }))

const ATTESTATION = titled(
  'Attestation',
  open(
    {
      cid: CID,
      issuer: DID,
      claims: CLAIMS,
      issued: TIME,
      expires: TIME,
      counts: flag('Whether this node believes it.')
    },
    { agent: DID, object: CID, reason: text('Why it does not count.') }
  )
)

const ISSUER = open(
  {
    did: DID,
    source: choice(['added', 'option', 'successor']),
    retired: flag('Its key is revoked or succeeded.')
  },
  { succeeds: DID }
)

const EXPLANATION = titled(
  'TrustExplanation',
  open(
    {
      did: DID,
      score: number('From 0 to 1.'),
      parts: list(open({ name: text(), value: number(), reason: text() }), 'They add up to the score.'),
      trusted: flag(),
      key: choice(['current', 'succeeded', 'revoked']),
      formerly: list(DID),
      claims: CLAIMS,
      history: open({ completed: integer(), failed: integer(), letDown: integer() })
    },
    { successor: DID }
  )
)

export const TRUST_ROUTES = [
  route({
    id: 'attest',
    method: 'POST',
    path: '/v1/attestations',
    summary: 'Signs claims, which the whole overlay can read',
    body: jsonBody(
      closed(
        { subject: SUBJECT, claims: CLAIMS },
        {
          expires: either([TIME, integer('Milliseconds from now.')], 'Default: 30 days.'),
          provider: text("With a contract: the claims are about this DID's serving of it.")
        }
      )
    ),
    reply: json(ATTESTATION),
    handle: ({ node }, { body: { subject, claims, ...options } }) => node.attest(subject, claims, options)
  }),
  route({
    id: 'listAttestations',
    method: 'GET',
    path: '/v1/attestations',
    summary: 'The attestations that this node holds, newest first',
    parameters: closed({}, { subject: SUBJECT }),
    reply: json(open({ attestations: list(ATTESTATION) })),
    handle: async ({ node }, { parameters }) => ({
      attestations: await node.attestations(parameters.subject)
    })
  }),
  route({
    id: 'revokeAttestation',
    method: 'POST',
    path: '/v1/attestations/revoke',
    summary: "Withdraws one of this node's attestations. It is final",
    body: jsonBody(closed({ cid: text("The attestation's CID.") })),
    reply: REVOKED,
    handle({ node }, { body: { cid } }) {
      // The node would revoke the key itself, which cannot be undone.
      if (parseCid(cid) === undefined)
        throw invalidArgument(`Give an attestation's CID. "pervasive attest list" shows them.`)
      return node.revoke(cid)
    }
  }),
  route({
    id: 'revokeKey',
    method: 'POST',
    path: '/v1/keys/revoke',
    summary: 'Says that a key is stolen. It is final',
    body: jsonBody(AGENT),
    reply: REVOKED,
    handle({ node }, { body: { did } }) {
      dids('did', did)
      return node.revoke(did)
    }
  }),
  route({
    id: 'addTrust',
    method: 'POST',
    path: '/v1/trust',
    summary: 'Trusts a DID: its claims and revocations count here, and input may go to it unasked',
    body: jsonBody(AGENT),
    reply: json(open({ added: DID })),
    handle: ({ node }, { body: { did } }) => node.trust.add(did).then(() => ({ added: did }))
  }),
  route({
    id: 'listTrusted',
    method: 'GET',
    path: '/v1/trust',
    summary: "Whom this node trusts, beside itself and its overlay's curators",
    reply: json(open({ trusted: list(ISSUER) })),
    handle: async ({ node }) => ({ trusted: await node.trust.list() })
  }),
  route({
    id: 'explainTrust',
    method: 'GET',
    path: '/v1/trust/{did}',
    summary: "A DID's score in parts, its claims, and this node's history with it",
    parameters: AGENT,
    reply: json(EXPLANATION),
    handle: ({ node }, { parameters }) => node.trust.explain(parameters.did)
  }),
  route({
    id: 'removeTrust',
    method: 'POST',
    path: '/v1/trust/remove',
    summary: 'Stops trusting a DID',
    body: jsonBody(AGENT),
    reply: json(open({ removed: DID })),
    handle: ({ node }, { body: { did } }) => node.trust.remove(did).then(() => ({ removed: did }))
  })
]
