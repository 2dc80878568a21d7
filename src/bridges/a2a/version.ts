import { A2A_PROTOCOL_VERSION, A2A_VERSION_HEADER } from '@a2a-js/sdk'
import { A2A_LEGACY_PROTOCOL_VERSION } from '@a2a-js/sdk/compat/v0_3'
import { VersionNotSupportedError } from '@a2a-js/sdk/errors'

const VERSIONS = [A2A_PROTOCOL_VERSION, A2A_LEGACY_PROTOCOL_VERSION]

/** A request that names no version is 0.3, and a patch number does not count (A2A 3.6). */
function versionOf({ headers, url }: Request): string {
  const named = headers.get(A2A_VERSION_HEADER) || new URL(url).searchParams.get(A2A_VERSION_HEADER)
  return named ? named.split('.', 2).join('.') : A2A_LEGACY_PROTOCOL_VERSION
}

export function isLegacy(request: Request): boolean {
  return versionOf(request) === A2A_LEGACY_PROTOCOL_VERSION
}

export function checkVersion(request: Request): void {
  if (!VERSIONS.includes(versionOf(request)))
    throw new VersionNotSupportedError(`This node speaks A2A ${VERSIONS.join(' and ')}`)
}
