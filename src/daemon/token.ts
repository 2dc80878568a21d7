import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto'
import { chmod, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { hasCode, messageOf, PervasiveError, systemCode } from '../objects/errors.js'
import { replaceFile } from './atomic-file.js'

const tokenFile = (dir: string): string => join(dir, 'api.token')

export async function readToken(dir: string): Promise<string> {
  const path = tokenFile(dir)
  const text = await readFile(path, 'utf8').catch((cause: unknown) => {
    throw new PervasiveError('UNAUTHORIZED', `Cannot read the API token: ${messageOf(cause)}`, { cause })
  })
  const token = text.trim()
  if (/^[!-~]{32,512}$/.test(token)) return token
  throw new PervasiveError(
    'UNAUTHORIZED',
    `${path} holds no usable token. Delete it and start the daemon again.`
  )
}

/** The token lasts across restarts, so that other clients of the API go on working. */
export async function ensureToken(dir: string): Promise<string> {
  try {
    const token = await readToken(dir)
    await chmod(tokenFile(dir), 0o600)
    return token
  } catch (error) {
    if (!hasCode(error, 'UNAUTHORIZED') || systemCode(error.cause) !== 'ENOENT') throw error
  }
  const token = randomBytes(32).toString('base64url')
  await replaceFile(tokenFile(dir), token)
  return token
}

/** Takes the same time wherever the two differ, and whatever their lengths. */
export function sameSecret(one: string, other: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
  return timingSafeEqual(digest(one), digest(other))
}

/**
 * What a daemon answers to a challenge, to show that it holds the token without giving it away.
 * The port keeps another listener from relaying the answer, and the folder's inode keeps a copy of the
 * folder from reaching the daemon of the original.
 */
export async function proofOf(token: string, dir: string, port: number, challenge: string): Promise<string> {
  const { ino } = await stat(dir, { bigint: true })
  return createHmac('sha256', token).update(`pervasive daemon\n${ino}\n${port}\n${challenge}`).digest('hex')
}
