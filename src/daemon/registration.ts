import { isAbsolute } from 'node:path'
import type { Secret } from '../bridges/interfaces.js'
import type { PervasiveNode } from '../node/index.js'
import { invalidArgument } from '../objects/arguments.js'
import type { Registration } from './request-shapes.js'

// The rules that programs and bridges share.

const DEFAULT_VERSION = '1.0.0'

type Allow = Registration['allow']
type Named = Pick<Registration, 'name' | 'version'>

export function isSame(one: Named, other: Named): boolean {
  return one.name === other.name && (one.version ?? DEFAULT_VERSION) === (other.version ?? DEFAULT_VERSION)
}

/** Nobody shares anything with the world by accident: beyond loopback, it takes an explicit `allow`. */
export function admissionOf(
  node: PervasiveNode,
  allow: Allow,
  what: string
): { allow: Allow; warning?: string } {
  if (allow !== undefined || isOpenToAll(node, allow)) return { allow }
  const warning =
    `This node reaches beyond loopback, so ${what} is served only to the node itself. ` +
    'To share it, provide it again with --allow DID or --allow anyone.'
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
