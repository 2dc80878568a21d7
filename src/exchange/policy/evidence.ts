import type { CID } from 'multiformats/cid'
import { LRUCache } from 'lru-cache'
import { type Credential, CREDENTIAL_TYPES } from '../../evidence/claims.js'
import { inlineValue } from '../../evidence/review.js'
import { blockOf } from '../../objects/block.js'
import { openEnvelope } from '../../objects/envelope.js'
import { invalidEvidence } from '../../objects/errors.js'
import type { Payload } from '../../objects/generated/types.js'
import { LIMITS } from '../../objects/limits.js'
import type { Notary } from '../../objects/notary.js'
import { sizeOf } from '../../objects/payload.js'
import type { Files } from '../../store/files.js'
import { Ports } from '../ports.js'

// What rules are decided on: the data, and the attestations that come with a task or a Receipt.

/** Undefined for data that is too large to load or is not what its type says. A rule that reads it then denies. */
export async function ruleValue(payload: Pick<Payload, 'content'>, files: Files): Promise<unknown> {
  const inline = inlineValue(payload)
  if (inline !== undefined || sizeOf(payload) > LIMITS.loadedBytes) return inline
  return (
    await Ports.any('input', files)
      .decode(payload.content)
      .catch(() => undefined)
  )?.value
}

const verified = new LRUCache<string, Credential>({ max: LIMITS.remembered })

/** The attestations that an envelope names, from among the bytes that came with it. Each is verified once. */
export function attached(
  notary: Notary,
  named: readonly CID[] = [],
  given: readonly Uint8Array[] = []
): Credential[] {
  const blocks = named.length === 0 ? [] : given.map((bytes) => blockOf(bytes))
  return named.map((cid) => {
    const block = blocks.find((each) => each.cid.equals(cid))
    const credential =
      block && (verified.get(cid.toString()) ?? openEnvelope(block.bytes, CREDENTIAL_TYPES, notary.verify))
    if (credential === undefined || !isCitable(notary, credential))
      throw invalidEvidence(`The attestation ${cid} did not come with its message`)
    verified.set(cid.toString(), credential)
    return credential
  })
}

/** Whether a trace can rest on it. */
function isCitable({ overlay }: Notary, credential: Credential): boolean {
  return credential.overlay === overlay && credential.trace === undefined
}

export function citable(notary: Notary, credentials: readonly Credential[]): Credential[] {
  const distinct = new Map(
    credentials.filter((each) => isCitable(notary, each)).map((each) => [each.cid.toString(), each])
  )
  return [...distinct.values()].slice(0, LIMITS.citedAttestations)
}

/** For a field that is left out when it is empty. */
export function linksTo(envelopes: readonly { cid: CID }[] = []): CID[] | undefined {
  return envelopes.length === 0 ? undefined : envelopes.map(({ cid }) => cid)
}

export function bytesOf(envelopes: readonly { bytes: Uint8Array }[] = []): Uint8Array[] | undefined {
  return envelopes.length === 0 ? undefined : envelopes.map(({ bytes }) => bytes)
}
