import { type AgentCard, canonicalizeAgentCard } from '@a2a-js/sdk'
import { createLocalJWKSet, EmbeddedJWK, flattenedVerify, type FlattenedVerifyGetKey, importJWK } from 'jose'
import { PervasiveError } from '../../node/index.js'
import { isRecord } from '../../objects/data-model.js'
import { isDid, publicKeyFromDid } from '../../objects/did.js'
import { messageOf } from '../../objects/errors.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { jsonKey } from '../../schema/json-key.js'

/** Where keys are looked for when a signature names no place. */
const KEY_SET_PATH = '/.well-known/jwks.json'

/**
 * Throws unless the card has no signature, or one that holds. The SDK's own check prints what fails, and
 * knows only the last two of the forms that are signed: RFC 8785 of the card as it is served, of its 1.0
 * fields (A2A 8.4.1), and of those that the SDK keeps of a card that it has parsed.
 */
export async function checkSignatures(
  served: Record<string, unknown>,
  card: AgentCard,
  readJson: (url: string) => Promise<unknown>
): Promise<void> {
  if (card.signatures.length === 0) return
  const { signatures: _signatures, ...signed } = served
  const forms = [jsonKey(signed), canonicalFormOf(served), canonicalizeAgentCard(card)]
  const keySets = new Map<string, Promise<unknown>>()

  const keyFor: FlattenedVerifyGetKey = async (header, token) => {
    const did = header?.kid?.split('#')[0]
    if (isDid(did)) {
      const x = Buffer.from(publicKeyFromDid(did)).toString('base64url')
      return importJWK({ kty: 'OKP', crv: 'Ed25519', x }, 'EdDSA')
    }
    if (header?.jku === undefined && header?.jwk !== undefined) return EmbeddedJWK(header, token)
    const url = header?.jku ?? KEY_SET_PATH
    if (!keySets.has(url)) keySets.set(url, readJson(url))
    const keySet = await keySets.get(url)
    if (!isRecord(keySet) || !Array.isArray(keySet.keys)) throw new Error('its key was not found')
    return createLocalJWKSet({ keys: keySet.keys })(header, token)
  }

  let fault: unknown
  for (const signature of card.signatures.slice(0, A2A_LIMITS.signatures)) {
    for (const form of new Set(forms)) {
      try {
        await flattenedVerify({ ...signature, payload: Buffer.from(form).toString('base64url') }, keyFor)
        return
      } catch (error) {
        fault = error
      }
    }
  }
  throw new PervasiveError(
    'BAD_SIGNATURE',
    `The agent's card is signed, and no signature holds: ${messageOf(fault)}`
  )
}

/** It reads any JSON, and begins with `AgentCard.fromJSON`, though its type asks for a card that is parsed. */
export function canonicalFormOf(served: Record<string, unknown>): string {
  return canonicalizeAgentCard(served as unknown as AgentCard)
}
