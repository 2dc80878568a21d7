import { type MessageType, openEnvelope, sealEnvelope, type Verified } from './envelope.js'
import { PervasiveError } from './errors.js'
import type { Header, Shapes } from './generated/types.js'
import { LIMITS } from './limits.js'
import { random128 } from './random.js'
import type { Signer, VerifySignature } from './signature.js'

/** Milliseconds since the Unix epoch. */
export type Clock = () => number

/** What a sender chooses. `lifetime` sets the expiry, counted from the envelope's time. */
export type Draft<Type extends MessageType> = Omit<Shapes[Type], 'type' | 'expiry'> & {
  audience?: string
  trace?: string
  time?: number
} & (Shapes[Type] extends { expiry: number } ? { lifetime: number } : { lifetime?: number })

interface AnyDraft extends Partial<Pick<Header, 'audience' | 'trace' | 'time'>> {
  lifetime?: number
  links?: object
  body?: object
}

/** Signs this node's envelopes and checks everyone else's, in one overlay and by one clock. */
export class Notary {
  readonly did: string

  constructor(
    readonly signer: Signer,
    readonly verify: VerifySignature,
    readonly overlay: string,
    readonly now: Clock = Date.now
  ) {
    this.did = signer.did
  }

  /** For what belongs to an overlay that this node was in before. */
  in(overlay: string): Notary {
    return new Notary(this.signer, this.verify, overlay, this.now)
  }

  seal<Type extends MessageType>(type: Type, draft: Draft<Type>): Verified<Type> {
    const { lifetime, time = this.now(), audience, trace, links, body }: AnyDraft = draft
    const expiry = lifetime === undefined ? undefined : time + lifetime
    const { did: sender, overlay } = this
    // One shape for all types, with the keys in canonical order, is the quickest to check and to encode.
    const nonce = random128()
    const payload = {
      body,
      time,
      type,
      links,
      nonce,
      trace,
      expiry,
      sender,
      overlay,
      version: 1 as const,
      audience
    }
    return sealEnvelope(payload, this.signer)
  }

  /** Everything that an incoming envelope must pass, short of replay, which each type treats its own way. */
  admit<Type extends MessageType>(bytes: Uint8Array, types: readonly Type[], from?: string): Verified<Type> {
    const envelope = this.open(bytes, types, from)
    this.checkFresh(envelope)
    return envelope
  }

  /** As `admit`, whatever the envelope's age. `from` is the sender that it must have. */
  open<Type extends MessageType>(bytes: Uint8Array, types: readonly Type[], from?: string): Verified<Type> {
    const envelope = openEnvelope(bytes, types, this.verify)
    const { type, overlay, audience, sender }: Header = envelope
    if (overlay !== this.overlay) {
      throw new PervasiveError('WRONG_OVERLAY', `The ${type} is for overlay ${overlay}, not ${this.overlay}`)
    }
    if (audience !== undefined && audience !== this.did) {
      throw new PervasiveError('WRONG_PARTY', `The ${type} is addressed to ${audience}`)
    }
    if (from !== undefined && sender !== from) {
      throw new PervasiveError('WRONG_PARTY', `The ${type} is signed by ${sender}, but came from ${from}`)
    }
    return envelope
  }

  /** An envelope with no expiry, such as a Receipt, never goes stale. */
  checkFresh({ type, time, expiry }: Header): void {
    if (expiry === undefined) return
    const now = this.now()
    if (expiry < time || expiry - time > LIMITS.envelopeLifetime) {
      throw new PervasiveError('MALFORMED', `The ${type} must last from 0 to ${LIMITS.envelopeLifetime} ms`)
    }
    if (time > now + LIMITS.clockSkew) {
      const ahead = Math.round((time - now) / 1000)
      throw new PervasiveError('CLOCK_SKEW', `The ${type} is dated ${ahead} s ahead. Check both clocks.`)
    }
    if (expiry + LIMITS.clockSkew < now) {
      const ago = Math.round((now - expiry) / 1000)
      throw new PervasiveError(
        'EXPIRED',
        `The ${type} expired ${ago} s ago. If it is new, check both clocks.`
      )
    }
  }
}
