import { invalidArgument } from '../../objects/arguments.js'

export function originsOf(allowed: string[]): Set<string> {
  return new Set(
    allowed.map((text) => {
      const url = URL.canParse(text) ? new URL(text) : undefined
      if (url !== undefined && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`)
        return url.origin
      throw invalidArgument(
        `Push notifications can be allowed to an origin, such as https://hooks.example, not ${JSON.stringify(text)}`
      )
    })
  )
}
