import { isAbsolute } from 'node:path'
import type { Secret } from '../bridges/interfaces.js'
import type { PervasiveNode } from '../node/index.js'
import { invalidArgument } from '../objects/arguments.js'
import { PervasiveError } from '../objects/errors.js'
import type { Registration } from './request-shapes.js'

// The rules that programs and bridges share.

const DEFAULT_VERSION = '1.0.0'

type Allow = Registration['allow']
type Named = Pick<Registration, 'name' | 'version'>

/** What the settings file declares, and where: `FILE, line N`. */
export interface Declared<What> {
  registration: What
  declared: string
}

/** How to speak of a thing that the settings file may have declared. */
export function holderOf(noun: string, declared: string | undefined): string {
  return declared === undefined ? noun : `${noun} that is declared in ${declared}`
}

/** The file would undo a change at the next start, so none is made. */
export function checkUndeclared(what: string, declared: string | undefined): void {
  if (declared === undefined) return
  const message = `${what} is declared in ${declared}. Change or remove it there, and start the daemon again.`
  throw new PervasiveError('CONFLICT', message)
}

export function isSame(one: Named, other: Named): boolean {
  return one.name === other.name && (one.version ?? DEFAULT_VERSION) === (other.version ?? DEFAULT_VERSION)
}

/** Nobody shares anything with the world by accident: beyond loopback, it takes an explicit `allow`. */
export function admissionOf(
  node: PervasiveNode,
  allow: Allow,
  what: string,
  declared?: string
): { allow: Allow; warning?: string } {
  if (allow !== undefined || isOpenToAll(node, allow)) return { allow }
  const warning =
    `This node reaches beyond loopback, so ${what} is served only to the node itself. ` +
    (declared === undefined
      ? 'To share it, provide it again with --allow DID or --allow anyone.'
      : `To share it, add "allow: [DID]" or "allow: [anyone]" in ${declared}.`)
  return { allow: [], warning }
}

export function isOpenToAll(node: PervasiveNode, allow: Allow): boolean {
  if (allow !== undefined) return allow.includes('anyone')
  const status = node.status()
  return !status.exposed || status.private
}

/** A relative path would change its meaning with the folder in which the daemon is started. */
export function checkAbsolute(field: string, path: string): void {
  if (!isAbsolute(path))
    throw invalidArgument(`${field} must be an absolute path, not ${JSON.stringify(path)}`)
}

export function secretsOf(given: Record<string, Secret | null> = {}): Record<string, Secret> {
  const secrets = Object.entries(given).map(([name, secret]) => {
    if (typeof secret === 'object' && secret !== null && 'file' in secret) checkAbsolute('file', secret.file)
    return [name, secret ?? { env: name }] as const
  })
  return Object.fromEntries(secrets)
}
