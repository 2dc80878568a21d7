import { covers } from '../../bridges/tools/usable.js'

export interface Exposure {
  /** The patterns of `--expose`. */
  expose: string[]
  /** Whether this node serves that name to some callers only. */
  restricted(name: string): boolean
}

/**
 * Whether a token with that `allow` may call a name, through MCP and A2A alike. With no `allow` it has what
 * is exposed, which is also what the public is shown. Its tasks are the node's own and pass every
 * restriction, so it has a restricted capability only where the operator named it, and a bare `*` names none.
 */
export function reaches(
  { expose, restricted }: Exposure,
  allow: string[] | undefined,
  name: string
): boolean {
  const covering = (pattern: string): boolean => covers(pattern, name)
  const scope = allow ?? (expose.length > 0 ? expose : ['*'])
  if (!scope.some(covering)) return false
  return !restricted(name) || [...expose, ...scope].some((pattern) => pattern !== '*' && covering(pattern))
}
