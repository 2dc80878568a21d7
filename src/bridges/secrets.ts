import { readFile, stat } from 'node:fs/promises'
import { PervasiveError, systemCode } from '../objects/errors.js'
import { BRIDGE_LIMITS } from '../objects/limits.js'
import { decodeText } from '../reader/text.js'
import { cleanText } from '../text/clean-text.js'
import type { Secret } from './interfaces.js'

const HIDDEN = '[redacted]'

/**
 * The values as they are now. A file is small and is read at each call, so no change to it can be missed.
 * An error names the variable or the file, and never the value.
 */
export async function readSecrets(secrets: Record<string, Secret>): Promise<Record<string, string>> {
  const read = Object.entries(secrets).map(async ([name, secret]) => [name, await valueOf(secret)] as const)
  return Object.fromEntries(await Promise.all(read))
}

/** Hides each value, also where it is quoted or escaped, and where it stands without its `Bearer ` or the like. */
export function redact(text: string, values: Iterable<string>): string {
  const forms = [...values]
    .flatMap((value) => [value, value.replace(/^\S+ +/, '')])
    .flatMap((value) => [value, JSON.stringify(value).slice(1, -1), encodeURIComponent(wellFormed(value))])
    .filter((form) => form.length >= BRIDGE_LIMITS.shortestHidden)
  const longestFirst = [...new Set(forms)].toSorted((one, other) => other.length - one.length)
  return longestFirst.reduce((rest, form) => rest.replaceAll(form, HIDDEN), text)
}

const wellFormed = (text: string): string => Buffer.from(text).toString()

async function valueOf(secret: Secret): Promise<string> {
  if (typeof secret === 'string') return secret
  return (secret.prefix ?? '') + ('env' in secret ? variableValue(secret.env) : await fileValue(secret.file))
}

function variableValue(name: string): string {
  const value = process.env[name]
  if (value !== undefined) return value
  throw new PervasiveError('NOT_FOUND', `The variable ${name} is not set. Export it, or give its value.`)
}

async function fileValue(path: string): Promise<string> {
  const refuse = (why: string): PervasiveError =>
    new PervasiveError('MALFORMED', `The secret file ${path} ${why}`)
  const unreadable = (error: unknown): never => {
    const why = systemCode(error) === 'ENOENT' ? 'there is no such file' : systemCode(error)
    throw new PervasiveError('NOT_FOUND', `Cannot read the secret file ${path}: ${why}`)
  }
  const found = await stat(path).catch(unreadable)
  // Opening a pipe would wait for its writer, and a second read would find nothing.
  if (!found.isFile()) throw refuse('is not a regular file')
  if (found.size > BRIDGE_LIMITS.secretBytes) throw refuse(`has more than ${BRIDGE_LIMITS.secretBytes} bytes`)
  const value = cleanText(
    decodeText(await readFile(path).catch(unreadable), `The secret file ${path}`)
  ).trim()
  if (value === '') throw refuse('is empty')
  return value
}
