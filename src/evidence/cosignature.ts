import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { base64pad } from 'multiformats/bases/base64'
import { equals } from 'multiformats/bytes'
import { isDid, publicKeyFromDid } from '../objects/did.js'
import { PervasiveError } from '../objects/errors.js'
import { sha256 } from '../objects/sha256.js'
import type { Signer, VerifySignature } from '../objects/signature.js'
import { type Checkpoint, openCheckpoint, toBase64 } from './checkpoint.js'

// Ed25519 cosignatures, as in c2sp.org/tlog-cosignature, by witnesses whose key name is their DID.

/** A witness's word that at this time the checkpoint was the largest that it had seen, and extended the others. */
export interface Cosignature {
  witness: string
  /** ISO 8601, in whole seconds. */
  time: string
}

const COSIGNATURE_KEY = 0x04
/** The end of the year 9999. */
const LATEST_SECOND = 253_402_300_799

/** The signature line to add to `note`, with its newline. `time` is in milliseconds. */
export function cosign(signer: Signer, note: string, time: number): string {
  const seconds = Math.floor(time / 1000)
  const stamp = new Uint8Array(8)
  new DataView(stamp.buffer).setBigUint64(0, BigInt(seconds))
  const signature = signer.sign(signedMessage(note, seconds))
  return `— ${signer.did} ${toBase64(concatBytes(keyId(signer.did), stamp, signature))}\n`
}

/**
 * As `openCheckpoint`, with each witness once. A cosignature that does not verify fails the note. Other kinds of
 * signature are passed over, and so is a log's keeper as its own witness.
 */
export function openWitnessed(
  note: string,
  verify: VerifySignature
): Checkpoint & { witnesses: Cosignature[] } {
  const checkpoint = openCheckpoint(note, verify)
  const witnesses = new Map<string, Cosignature>()
  for (const line of signatureLines(note)) {
    const [, witness, encoded = ''] = line.trimEnd().split(' ')
    const bytes = base64pad.baseDecode(encoded)
    if (!isDid(witness) || witness === checkpoint.did || !equals(bytes.subarray(0, 4), keyId(witness)))
      continue
    const seconds =
      bytes.length === 76 ? Number(new DataView(bytes.buffer, bytes.byteOffset).getBigUint64(4)) : Infinity
    if (seconds > LATEST_SECOND || !verify(witness, signedMessage(note, seconds), bytes.subarray(12)))
      throw new PervasiveError('BAD_SIGNATURE', `The checkpoint is not co-signed by ${witness}`)
    witnesses.set(witness, { witness, time: new Date(seconds * 1000).toISOString() })
  }
  return { ...checkpoint, witnesses: [...witnesses.values()] }
}

/** What a note's signatures cover. */
export function noteText(note: string): string {
  return note.slice(0, note.lastIndexOf('\n\n') + 1)
}

/** Each with its newline. */
export function signatureLines(note: string): string[] {
  return note.slice(noteText(note).length + 1).split(/(?<=\n)/)
}

function signedMessage(note: string, seconds: number): Uint8Array {
  return utf8ToBytes(`cosignature/v1\ntime ${seconds}\n${noteText(note)}`)
}

function keyId(did: string): Uint8Array {
  return sha256(Uint8Array.of(...utf8ToBytes(`${did}\n`), COSIGNATURE_KEY, ...publicKeyFromDid(did))).slice(
    0,
    4
  )
}
