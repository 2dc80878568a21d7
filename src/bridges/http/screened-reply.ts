import { PervasiveError } from '../../objects/errors.js'
import { isTooDense, TOO_DENSE } from '../../objects/json-room.js'

// An SDK parses whatever its server sends. So it is given each JSON text only once that is known to be safe.

export interface Screen {
  /** Of the whole response. */
  mostBytes: number
  /** Whether it is read as server-sent events whatever its label says. */
  isStream?: boolean
  /** Throws to refuse a JSON text, which is known to fit in memory but may be malformed. */
  check?(json: string): void
  refused?(error: unknown): void
}

/** Takes the body's text piece by piece, and gives what may be passed on. */
type Sieve = (text: string, isLast: boolean) => string

const FIELD = /^(data|event|id|retry)(?::|$)/

/** The same response, but that reading it fails with `TOO_LARGE` past the bound on bytes or on the memory of JSON. */
export function screened(response: Response, { mostBytes, isStream, check, refused }: Screen): Response {
  if (response.body === null) return response
  const admit = (json: string): void => {
    if (isTooDense(json)) throw new PervasiveError('TOO_LARGE', `The server's answer ${TOO_DENSE}`)
    check?.(json)
  }
  const hasEvents = isStream || /text\/event-stream/i.test(response.headers.get('content-type') ?? '')
  const sieve = response.ok && hasEvents ? byEvent(admit) : whole(admit)
  const decoder = new TextDecoder()
  let size = 0

  function pass(
    piece: Uint8Array | undefined,
    controller: TransformStreamDefaultController<Uint8Array>
  ): void {
    try {
      if ((size += piece?.length ?? 0) > mostBytes)
        throw new PervasiveError('TOO_LARGE', `The server's answer has more than ${mostBytes} bytes`)
      const text = sieve(decoder.decode(piece, { stream: piece !== undefined }), piece === undefined)
      if (text !== '') controller.enqueue(Buffer.from(text))
    } catch (error) {
      refused?.(error)
      throw error
    }
  }

  const screen = new TransformStream({ transform: pass, flush: (controller) => pass(undefined, controller) })
  return new Response(response.body.pipeThrough(screen), response)
}

function whole(admit: (json: string) => void): Sieve {
  let body = ''
  return (text, isLast) => {
    body += text
    if (!isLast) return ''
    // Each decoder on the way drops a byte order mark, so what is no JSON here could be JSON there.
    const json = body.replace(/^\uFEFF+/, '')
    admit(json)
    return json
  }
}

/** Passes on only the known fields, each ended by a line feed, so that no SDK can find other events in them. */
function byEvent(admit: (json: string) => void): Sieve {
  let [line, event, data] = ['', '', '']
  let afterReturn = false

  function endEvent(): string {
    if (data !== '') admit(data)
    const ended = event
    event = data = ''
    return ended
  }

  return (text, isLast) => {
    const [first = '', ...others] = (afterReturn ? text.replace(/^\n/, '') : text).split(/\r\n?|\n/)
    afterReturn = text.endsWith('\r')
    line += first
    let passed = ''
    for (const next of others) {
      const [start, field] = FIELD.exec(line) ?? []
      if (line === '') passed += `${endEvent()}\n`
      else if (start !== undefined) event += `${line}\n`
      if (field === 'data') data += `${line.slice(start?.length)}\n`
      line = next
    }
    return isLast ? passed + endEvent() : passed
  }
}
