import type { CID } from 'multiformats/cid'
import { byAge } from '../evidence/claims.js'
import { checkOptions, invalidArgument, timeOf } from '../objects/arguments.js'
import { parseCid } from '../objects/block.js'
import { isDid } from '../objects/did.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS, TRUST_LIMITS } from '../objects/limits.js'
import type { Notary } from '../objects/notary.js'
import { hasShape } from '../objects/shape.js'
import { throwIfAborted } from '../objects/waiting.js'
import type { Store } from '../store/store.js'
import type { Parts } from './judgement.js'
import { isRating, proofOf, ratingIn } from './ratings.js'
import { type Attest, hasLapsed, type Revocation } from './statement.js'
import type { Attestation, AttestOptions, Claims, TrustApi, TrustedIssuer } from './views.js'

export function trustApi(notary: Notary, store: Store, parts: Parts, stopped: AbortSignal): TrustApi {
  const { anchors, conclusions, keys, ledger, register, scores, testimony } = parts

  async function ready(): Promise<void> {
    await ledger.settled()
    throwIfAborted(stopped)
    conclusions.checkTime()
  }

  function viewOf(attestation: Attest): Attestation {
    const { cid, sender, time, body } = attestation
    const reason = testimony.fault(attestation)
    return {
      cid: cid.toString(),
      issuer: sender,
      ...(body.agent !== undefined && { agent: body.agent }),
      ...(body.object !== undefined && { object: body.object.toString() }),
      claims: structuredClone(body.claims),
      issued: new Date(time).toISOString(),
      expires: new Date(body.until).toISOString(),
      counts: reason === undefined,
      ...(reason !== undefined && { reason })
    }
  }

  function about(subject: string | CID): Attest[] {
    if (typeof subject !== 'string') return [...register.aboutObject.get(subject.toString())]
    return keys.names(subject).flatMap((name) => [...register.aboutAgent.get(name)])
  }

  function topicOf(subject: string | CID, claims: Claims, provider: unknown): Partial<Attest['body']> {
    const object = typeof subject === 'string' ? undefined : subject
    if (provider !== undefined && (object === undefined || isRating(claims)))
      throw invalidArgument("provider goes only with a contract's CID")
    if (isRating(claims)) return { object, ...proofOf(store, object) }
    if (typeof subject === 'string') return { agent: subject }
    return { object, agent: provider === undefined ? undefined : checkDid(provider) }
  }

  function revocationOf(target: string | CID): Revocation {
    if (typeof target === 'string') return notary.seal('Revocation', { body: { key: target } })
    const attestation = ledger.get(target.toString())
    if (attestation?.type !== 'Attest')
      throw new PervasiveError('NOT_FOUND', `This node holds no attestation ${target}. It may have expired.`)
    if (!keys.speaksFor(notary.did, attestation.sender))
      throw new PervasiveError(
        'NOT_ALLOWED',
        `Only its issuer, ${attestation.sender}, can revoke attestation ${target}`
      )
    return notary.seal('Revocation', {
      links: { attestation: target },
      body: { until: attestation.body.until }
    })
  }

  return {
    async attest(subject, claims, options = {}) {
      checkOptions('attest', options, ['expires', 'provider'])
      throwIfAborted(stopped)
      const named = subjectOf(subject)
      const topic = topicOf(named, checkClaims(claims), options.provider)
      const now = notary.now()
      const time = dateAfter(
        about(named).filter((each) => register.own.has(each)),
        now
      )
      const body = { ...topic, claims: structuredClone(claims), until: endOf(options.expires, now) }
      const attestation = notary.seal('Attest', { time, body })
      await ledger.keep(attestation)
      return viewOf(attestation)
    },

    async attestations(subject) {
      const named = subject === undefined ? undefined : subjectOf(subject)
      await ready()
      const held = named === undefined ? ledger.all().filter((each) => each.type === 'Attest') : about(named)
      const now = notary.now()
      return held
        .filter((each) => !hasLapsed(each, now))
        .sort((one, other) => byAge(other, one))
        .map(viewOf)
    },

    async revoke(target) {
      const named = subjectOf(target)
      await ready()
      const revoked = named.toString()
      const made = [...register.revocations.get(revoked)].find(
        (each) => register.own.has(each) && each.sender === notary.did
      )
      const revocation = made ?? revocationOf(named)
      await ledger.keep(revocation)
      return { cid: revocation.cid.toString(), revoked }
    },

    trust: {
      async add(did) {
        throwIfAborted(stopped)
        const { revoked } = keys.fate(checkDid(did))
        if (revoked !== undefined)
          throw new PervasiveError('CONFLICT', `The key ${did} ${revoked}. Ask its owner for the new DID.`)
        await anchors.set([did], true)
        await ledger.review()
      },

      async remove(did) {
        throwIfAborted(stopped)
        const names = keys.names(checkDid(did))
        const fixed = names.find(
          (name) => name === notary.did || anchors.configured.has(name) || anchors.isCurator(name)
        )
        if (fixed !== undefined) {
          const role =
            fixed === notary.did
              ? 'this node'
              : anchors.isCurator(fixed)
                ? 'a curator'
                : 'in the option "trusted"'
          throw new PervasiveError('CONFLICT', `${did} stays trusted, because ${fixed} is ${role}`)
        }
        const added = names.filter((name) => anchors.added.has(name))
        if (added.length === 0)
          throw new PervasiveError('NOT_FOUND', `${did} is not among the DIDs that this node trusts`)
        await anchors.set(added, false)
      },

      async list() {
        await ready()
        const listed = new Map<string, Omit<TrustedIssuer, 'did' | 'retired'>>()
        for (const did of [...anchors.added].sort()) listed.set(did, { source: 'added' })
        for (const did of anchors.configured) listed.set(did, { source: 'option' })
        for (const did of listed.keys()) {
          const heir = keys.fate(did).handover?.successor
          if (heir !== undefined && !listed.has(heir) && keys.anchorOf(heir) !== undefined)
            listed.set(heir, { source: 'successor', succeeds: did })
        }
        return Array.from(listed, ([did, entry]) => ({ did, ...entry, retired: keys.isRetired(did) }))
      },

      async explain(did) {
        checkDid(did)
        await ready()
        return scores.explain(did)
      }
    }
  }
}

export function checkDid(value: unknown): string {
  if (isDid(value)) return value
  throw invalidArgument(`${JSON.stringify(value)} is not a DID such as did:key:z6Mk…`)
}

function subjectOf(text: unknown): string | CID {
  const subject = isDid(text) ? text : typeof text === 'string' ? parseCid(text) : undefined
  if (subject !== undefined) return subject
  throw invalidArgument(
    `${JSON.stringify(text)} is neither a DID such as did:key:z6Mk… nor a CID such as bafyrei…`
  )
}

function checkClaims(claims: unknown): Claims {
  if (!hasShape('Claims', claims) || Object.keys(claims).length === 0) {
    throw invalidArgument(
      'Give 1 to 32 claims, such as { region: "eu" }. A name is a letter and up to 63 letters, digits or underscores. ' +
        'A value is a number, a boolean, up to 1,024 characters of text, or a list of up to 64 of those.'
    )
  }
  if (
    Object.values(claims)
      .flat()
      .some((value) => typeof value === 'string' && !value.isWellFormed())
  )
    throw invalidArgument('A claim has half of a surrogate pair, which UTF-8 cannot hold')
  if (ratingIn(claims) === undefined)
    throw invalidArgument('rating is a number from 0 to 1, and dispute is text or true')
  for (const name of ['approved', 'endorsed'])
    if (typeof (claims[name] ?? true) !== 'boolean') throw invalidArgument(`${name} is true or false`)
  return claims
}

/** Of two claims the later stands, also when they are made within one millisecond. */
function dateAfter(earlier: Attest[], now: number): number {
  return earlier.reduce(
    (at, { time }) => (time >= at && time < now + LIMITS.clockSkew / 2 ? time + 1 : at),
    now
  )
}

function endOf(expires: AttestOptions['expires'] = TRUST_LIMITS.attestationLifetime, now: number): number {
  const until = typeof expires === 'number' ? now + Math.ceil(expires) : timeOf('expires', expires)
  if (hasShape('Time', until) && until > now) return until
  throw invalidArgument(
    `expires must be a date in the future, or milliseconds from now, not ${String(expires)}`
  )
}
