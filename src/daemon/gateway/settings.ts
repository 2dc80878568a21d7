import { originsOf } from '../../bridges/a2a/push-origins.js'
import { checkSelection } from '../../bridges/tools/usable.js'
import { invalidArgument } from '../../objects/arguments.js'
import { GATEWAY_LIMITS } from '../../objects/limits.js'
import type { Binding } from '../api-server.js'

export interface GatewaySettings {
  /** `HOST:PORT` of a listener that serves the gateway and nothing else. */
  gateway?: string
  /** The base URL that the card and the profile give. */
  publicUrl?: string
  /** Names and prefixes of the capabilities that are tools and skills. */
  expose?: string[]
  /** The origins to which A2A push notifications may go. */
  pushAllow?: string[]
  /** Who may be sent a client's input: DIDs, or `anyone`. Default: as for `call`. */
  gatewayProviders?: string[]
}

export function checkGatewaySettings({
  publicUrl,
  expose = [],
  pushAllow = [],
  gatewayProviders
}: GatewaySettings): void {
  checkSelection({ expose, provider: gatewayProviders })
  originsOf(pushAllow)
  if (publicUrl === undefined || (/^https?:\/\/[^/?#@][^?#@]*$/i.test(publicUrl) && URL.canParse(publicUrl)))
    return
  throw invalidArgument(
    'The public URL must be like https://agent.example.com, with no user-info, query or fragment'
  )
}

export function bindingOf(address: string): Binding {
  const [, v6, name, port] = /^(?:\[([\d:a-f.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(address) ?? []
  const host = v6 ?? name
  if (host !== undefined && URL.canParse(`http://${address}`))
    return { host, port: Number(port), flag: '--gateway', connections: GATEWAY_LIMITS.connections }
  throw invalidArgument(`The gateway takes HOST:PORT, such as 127.0.0.1:7701, not ${JSON.stringify(address)}`)
}
