import { randomBytes } from 'node:crypto'
import { Frontier } from '../evidence/merkle.js'
import { damaged, type Database, read } from './database.js'
import { KEYS, RANGES } from './keys.js'
import { decodeOwner, encodeHead, encodeOwner } from './rows.js'

/** The DID whose store this is, or undefined for a new one. */
export async function ownerOf(database: Database): Promise<string | undefined> {
  const owner = read(database, KEYS.owner)
  if (owner !== undefined) return decodeOwner(owner).did
  if ((await database.keys({ ...RANGES.all, limit: 1 })).length > 0) throw damaged('it has data but no owner')
  return undefined
}

export function newEpoch(): string {
  return randomBytes(8).toString('hex')
}

/** Begins the log of `did`, unless the store has one. */
export async function claim(database: Database, did: string): Promise<void> {
  if ((await ownerOf(database)) !== undefined) return
  await database.write([
    [KEYS.owner, encodeOwner({ did, epoch: newEpoch(), former: [] })],
    [KEYS.head, encodeHead({ tree: new Frontier(), latest: 0 })],
    [KEYS.latestOpen, new Uint8Array()]
  ])
}

/** Hands a store that is not open to the successor of its key. The log goes on, under a new origin. */
export function rekey(database: Database, successor: string): Promise<void> {
  const { did, former } = decodeOwner(read(database, KEYS.owner))
  return database.write([
    [KEYS.owner, encodeOwner({ did: successor, epoch: newEpoch(), former: [...former, did] })]
  ])
}
