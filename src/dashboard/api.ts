import type { ERROR } from '../daemon/response-shapes.js'
import type { ValueOf } from '../daemon/shape.js'
import { isRecord } from '../objects/data-model.js'
import type { Receipt } from './shapes.js'
import { storedToken } from './stored.js'

type ErrorBody = ValueOf<typeof ERROR>

export interface Asking {
  query?: Record<string, string | number | boolean | undefined>
  /** Makes it a POST. */
  body?: unknown
  signal?: AbortSignal
}

/** An error of the daemon's, or one of the page's own in the same form. */
export class Fault extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly about: { receipt?: Receipt; task?: string } = {}
  ) {
    super(message)
  }
}

export function faultOf(error: unknown): Fault {
  if (error instanceof Fault) return error
  return new Fault('INTERNAL', error instanceof Error ? error.message : String(error))
}

const unreachable = (): never => {
  throw new Fault('UNREACHABLE', 'The daemon does not answer.')
}

/** A path in which each value stays one segment, whatever it holds. */
export function path(fixed: TemplateStringsArray, ...values: string[]): string {
  return String.raw(fixed, ...values.map((value) => encodeURIComponent(value.toWellFormed())))
}

export function withQuery(base: string, query: Asking['query'] = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '')
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString()
  return text === '' ? base : `${base}?${text}`
}

async function request(route: string, { query, body, signal }: Asking = {}): Promise<Response> {
  const token = storedToken.get()
  const response = await fetch(withQuery(route, query), {
    method: body === undefined ? 'GET' : 'POST',
    headers: {
      ...(token !== undefined && { Authorization: `Bearer ${token}` }),
      ...(body !== undefined && { 'Content-Type': 'application/json' })
    },
    body: body === undefined ? undefined : JSON.stringify(body),
    cache: 'no-store',
    signal
  }).catch(unreachable)
  if (response.ok) return response
  throwIfError(await response.json().catch(() => undefined))
  throw new Fault('INTERNAL', `The daemon answered with the status ${response.status}.`)
}

function isError(value: unknown): value is ErrorBody {
  return isRecord(value) && isRecord(value.error) && typeof value.error.code === 'string'
}

function throwIfError(value: unknown): void {
  if (isError(value)) throw new Fault(value.error.code, value.error.message, value.error)
}

/** The daemon served this page, so its answers are taken to be as it describes them. */
export async function json<Value>(route: string, asking?: Asking): Promise<Value> {
  return (await request(route, asking)).json().catch(unreachable)
}

export async function blob(route: string, asking?: Asking): Promise<Blob> {
  return (await request(route, asking)).blob().catch(unreachable)
}

export async function* lines<Value>(route: string, asking?: Asking): AsyncGenerator<Value> {
  const reader = (await request(route, asking)).body?.pipeThrough(new TextDecoderStream()).getReader()
  if (reader === undefined) return
  try {
    for (let rest = ''; ;) {
      const { done, value } = await reader.read().catch(unreachable)
      if (done) return
      const [first = '', ...others] = value.split('\n')
      const whole = [rest + first, ...others]
      rest = whole.pop() ?? ''
      for (const line of whole.filter((each) => each !== '')) {
        const parsed: Value = JSON.parse(line)
        throwIfError(parsed)
        yield parsed
      }
    }
  } finally {
    reader.cancel().catch(() => {})
  }
}
