import { buffer } from 'node:stream/consumers'
import type { Io, Task } from '../../node/index.js'
import { Content } from '../../objects/content.js'
import { PervasiveError, systemCode } from '../../objects/errors.js'
import { HTTP_LIMITS } from '../../objects/limits.js'
import { within } from '../../objects/waiting.js'
import { formsOf } from '../../schema/forms.js'
import { mediaTypeFits, parseMediaType, valueKind } from '../../schema/media-type.js'
import { redact } from '../secrets.js'
import { untimedFetch } from './untimed-fetch.js'
import { checkUpstream, readHeaders, secretsOfUrl, type Upstream } from './upstream.js'

export interface HttpOptions extends Upstream {
  /** The contract's output. */
  output?: Io
  /** Milliseconds for one request. Default: the task's deadline. */
  maxTime?: number
  /** Bytes in the answer. */
  maxOutput?: number
  /** Told why no request could be made, which is for the operator alone. */
  failed(task: Task, reason: unknown): void
}

/**
 * Posts each task's input to the URL, and gives the answer as the output. Provide it with `streamInput`,
 * for the input's own bytes. An error goes to the requester, so it holds neither the URL nor a secret.
 */
export function httpHandler(options: HttpOptions): (input: Content, task: Task) => Promise<Content> {
  const { output = 'text/plain', maxTime = Infinity, maxOutput = HTTP_LIMITS.bodyBytes, failed } = options
  const { url, headers } = checkUpstream(options)
  const accepted = formsOf(output, 'output').map(({ port }) => port.type)

  async function exchange(input: Content, task: Task, signal: AbortSignal): Promise<Content> {
    const secrets = await readHeaders(headers)
    const all = new Headers({
      'Content-Type': withCharset(task.inputType),
      Accept: [...accepted, '*/*;q=0.1'].join(', ')
    })
    for (const [name, value] of Object.entries(secrets)) all.set(name, value)
    const response = await post(url, { headers: all, body: await buffer(input), signal })
    if (!response.ok) throw await refusal(response, [...Object.values(secrets), ...secretsOfUrl(options.url)])
    const { bytes, isWhole } = await readUpTo(response, maxOutput)
    if (isWhole) return outputOf(bytes, response.headers.get('Content-Type'), accepted)
    throw new PervasiveError('TOO_LARGE', `The endpoint answered with more than ${maxOutput} bytes`)
  }

  return async (input, task) => {
    if (Array.isArray(input))
      throw new PervasiveError('INVALID_INPUT', 'An HTTP endpoint takes one input, not several parts')
    return within(maxTime, 'The endpoint', [task.signal], (signal) =>
      exchange(input, task, signal).catch((error: unknown) => {
        if (error instanceof PervasiveError && !['NOT_FOUND', 'MALFORMED'].includes(error.code)) throw error
        // The error of `fetch` itself may quote the URL. Its cause says what happened.
        const cause = error instanceof Error ? error.cause : undefined
        const code = systemCode(cause)
        if (!signal.aborted)
          failed(task, error instanceof PervasiveError ? error : (code ?? cause ?? 'no answer'))
        throw new PervasiveError(
          'TASK_FAILED',
          `The request to the endpoint failed${code ? ` (${code})` : ''}`
        )
      })
    )
  }
}

function withCharset(type: string): string {
  return valueKind(type) === 'text' ? `${type.replace(/; *charset=[^;]*/i, '')}; charset=utf-8` : type
}

/** Follows only a redirect that keeps the method and the origin, so neither credentials nor input go elsewhere. */
async function post(url: string, request: RequestInit): Promise<Response> {
  for (let [target, hops] = [new URL(url), 0]; ; hops++) {
    const response = await untimedFetch(target, { ...request, method: 'POST', redirect: 'manual' })
    const location = response.headers.get('Location')
    const next =
      location !== null && URL.canParse(location, target.href) ? new URL(location, target) : undefined
    const keepsMethod = response.status === 307 || response.status === 308
    if (!keepsMethod || next?.origin !== target.origin || hops === HTTP_LIMITS.redirects) return response
    await response.body?.cancel()
    target = next
  }
}

async function refusal(response: Response, secrets: string[]): Promise<PervasiveError> {
  const { status, headers } = response
  const { bytes } = await readUpTo(response, HTTP_LIMITS.refusalBytes)
  const said = redact(bytes.toString(), secrets)
    .replaceAll(/\s+/g, ' ')
    .trim()
    .slice(0, HTTP_LIMITS.refusalText)
  const detail = headers.has('Location') ? 'a redirect that is not followed' : said
  return new PervasiveError(
    'TASK_FAILED',
    `The endpoint answered with status ${status}${detail && `: ${detail}`}`
  )
}

async function readUpTo(response: Response, limit: number): Promise<{ bytes: Buffer; isWhole: boolean }> {
  const pieces: Uint8Array[] = []
  let size = 0
  for await (const piece of response.body ?? []) {
    pieces.push(piece)
    size += piece.length
    if (size > limit) break
  }
  return { bytes: Buffer.concat(pieces, Math.min(size, limit)), isWhole: size <= limit }
}

/** Servers often mislabel their answers, so one of a type that the contract lacks is read as the contract says. */
function outputOf(bytes: Buffer, label: string | null, accepted: string[]): Content {
  const parsed = parseMediaType(label)
  const essence = parsed && `${parsed.type}/${parsed.subtype}`
  const type = essence && accepted.some((each) => mediaTypeFits(essence, each)) ? essence : undefined
  const charset = parsed?.parameters.get('charset')
  const isText = (type === undefined ? accepted : [type]).every((each) => valueKind(each) !== 'bytes')
  if (!isText || charset === undefined) return new Content(bytes, type)
  try {
    // As a stream, because Node otherwise takes a short cut that reads Windows-1252 as Latin-1.
    const decoder = new TextDecoder(charset, { fatal: true })
    return new Content(Buffer.from(decoder.decode(bytes, { stream: true }) + decoder.decode()), type)
  } catch {
    throw new PervasiveError(
      'INVALID_OUTPUT',
      `The endpoint's answer cannot be read in its charset, ${charset}`
    )
  }
}
