import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { base64pad } from 'multiformats/bases/base64'
import { equals } from 'multiformats/bytes'
import { isDid, publicKeyFromDid } from '../objects/did.js'
import { PervasiveError } from '../objects/errors.js'
import { LIMITS } from '../objects/limits.js'
import { sha256 } from '../objects/sha256.js'
import type { Signer, VerifySignature } from '../objects/signature.js'

// A checkpoint is a C2SP signed note (c2sp.org/signed-note) whose text follows c2sp.org/tlog-checkpoint.
// Its text starts with "did:key:", so its signature can never pass for an envelope's.

export interface Checkpoint {
  /** The log's keeper, who signed. */
  did: string
  /** `DID/epoch`. Two checkpoints can conflict only if their origins are equal. */
  origin: string
  size: number
  root: Uint8Array
}

const ED25519_NOTE_KEY = 0x01
const ORIGIN = /^([^/]+)\/[0-9a-f]{16}$/
const SIZE = /^(0|[1-9][0-9]{0,14})$/
const SIGNATURE_LINE = /^— ([^ +]+) ([A-Za-z0-9+/]+={0,2})$/

export function signCheckpoint(signer: Signer, epoch: string, size: number, root: Uint8Array): string {
  const text = `${signer.did}/${epoch}\n${size}\n${toBase64(root)}\n`
  const signature = concatBytes(keyId(signer.did), signer.sign(utf8ToBytes(text)))
  return `${text}\n— ${signer.did} ${toBase64(signature)}\n`
}

/** Needs a signature by the DID in the origin. Other signers, such as witnesses, are passed over. */
export function openCheckpoint(note: string, verify: VerifySignature): Checkpoint {
  if (note.length > LIMITS.checkpointText)
    throw malformed(`it has more than ${LIMITS.checkpointText} characters`)
  const gap = note.lastIndexOf('\n\n')
  if (gap < 0 || !note.endsWith('\n')) throw malformed('it needs text, an empty line, and signature lines')
  const text = note.slice(0, gap + 1)
  const [origin = '', size = '', encodedRoot = ''] = text.split('\n')
  const did = ORIGIN.exec(origin)?.[1]
  if (!isDid(did)) throw malformed('line 1 is not a DID and an epoch')
  if (!SIZE.test(size)) throw malformed('line 2 is not a size')
  const root = fromBase64(encodedRoot)
  if (root?.length !== 32) throw malformed('line 3 is not a SHA-256 hash in base64')

  const own = note
    .slice(gap + 2, -1)
    .split('\n')
    .map(readSignature)
    .filter(({ name, id }) => name === did && equals(id, keyId(did)))
  if (own.length === 0 || !own.every(({ signature }) => verify(did, utf8ToBytes(text), signature))) {
    throw new PervasiveError('BAD_SIGNATURE', `The checkpoint is not signed by ${did}`)
  }
  return { did, origin, size: Number(size), root }
}

export function toBase64(bytes: Uint8Array): string {
  return base64pad.baseEncode(bytes)
}

function fromBase64(text: string): Uint8Array | undefined {
  try {
    const bytes = base64pad.baseDecode(text)
    return toBase64(bytes) === text ? bytes : undefined
  } catch {
    return undefined
  }
}

function readSignature(line: string): { name: string; id: Uint8Array; signature: Uint8Array } {
  const [, name, encoded = ''] = SIGNATURE_LINE.exec(line) ?? []
  const bytes = fromBase64(encoded)
  if (name === undefined || bytes === undefined) throw malformed('a signature line is not "— NAME BASE64"')
  return { name, id: bytes.subarray(0, 4), signature: bytes.subarray(4) }
}

function keyId(did: string): Uint8Array {
  const input = concatBytes(utf8ToBytes(`${did}\n`), Uint8Array.of(ED25519_NOTE_KEY), publicKeyFromDid(did))
  return sha256(input).subarray(0, 4)
}

function malformed(why: string): PervasiveError {
  return new PervasiveError('MALFORMED', `This is not a checkpoint: ${why}`)
}
