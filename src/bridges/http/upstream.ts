import { unescape } from 'node:querystring'
import { invalidArgument } from '../../objects/arguments.js'
import { PervasiveError } from '../../objects/errors.js'
import type { Secret } from '../interfaces.js'
import { readSecrets } from '../secrets.js'

/** A server that is reached over HTTP. Its URL's user-info and query may be secrets too. */
export interface Upstream {
  url: string
  headers?: Record<string, Secret>
}

/** Throws unless the URL is usable. It moves the user-info to a header, since `fetch` refuses it in a URL. */
export function checkUpstream({ url, headers = {} }: Upstream): Required<Upstream> {
  const parsed = URL.canParse(url) ? new URL(url) : undefined
  if (parsed === undefined || !/^https?:$/.test(parsed.protocol))
    throw invalidArgument('The URL is not valid. It must start with http:// or https://')
  const basic = basicOf(parsed)
  if (basic === undefined) return { url, headers }
  if (Object.keys(headers).some((name) => name.toLowerCase() === 'authorization'))
    throw invalidArgument('Give the credentials in the URL or in an Authorization header, not in both')
  Object.assign(parsed, { username: '', password: '' })
  return { url: parsed.href, headers: { ...headers, Authorization: basic } }
}

/** The error of `fetch` for a value that no header can hold would quote it. */
export async function readHeaders(headers: Record<string, Secret>): Promise<Record<string, string>> {
  const values = await readSecrets(headers)
  const unfit = Object.entries(values).find(([, value]) => /[^\t -~]/.test(value))
  if (unfit === undefined) return values
  throw new PervasiveError('MALFORMED', `The value of the header ${unfit[0]} must be one line of ASCII text`)
}

/** The URL as a status or a log may show it. */
export function shownUrl(url: string): string {
  if (!URL.canParse(url)) return 'an invalid URL'
  const { origin, pathname } = new URL(url)
  return origin + pathname
}

/** What `redact` must hide of a URL. */
export function secretsOfUrl(url: string): string[] {
  if (!URL.canParse(url)) return []
  const parsed = new URL(url)
  const { search, searchParams, username, password } = parsed
  return [search.slice(1), ...searchParams.values(), unescape(password || username), basicOf(parsed) ?? '']
}

function basicOf({ username, password }: URL): string | undefined {
  if (username + password === '') return undefined
  return `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')}`
}
