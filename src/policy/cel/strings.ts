import { standard } from './library.js'
import { COST, type Meter } from './meter.js'
import { type Overload, overload } from './overload.js'
import { matches } from './patterns.js'
import { Fault, isList, isMap, isNumber, type List, type Value, whole } from './values.js'

type Count = number | bigint

// CEL counts code points where JavaScript counts UTF-16 units.
function widthAt(text: string, offset: number): number {
  return (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1
}

function pointsBefore(text: string, end: number): bigint {
  let points = 0
  for (let offset = 0; offset < end; offset += widthAt(text, offset)) points++
  return BigInt(points)
}

function offsetOf(text: string, position: Count): number {
  let left = whole(position)
  let offset = 0
  for (; left > 0 && offset < text.length; left--) offset += widthAt(text, offset)
  if (left !== 0) throw new Fault('a position is outside its string')
  return offset
}

/** At worst a search compares much of `sought` at every place. */
function payForSearch(meter: Meter, text: string, sought: string): void {
  meter.scan(text.length * (1 + Math.floor(sought.length / 16)))
}

function search(method: 'indexOf' | 'lastIndexOf') {
  return (meter: Meter, text: string, sought: string, from?: Count): bigint => {
    payForSearch(meter, text, sought)
    meter.spend(text.length)
    const offset = text[method](sought, from === undefined ? undefined : offsetOf(text, from))
    return offset < 0 ? -1n : pointsBefore(text, offset)
  }
}

function substring(meter: Meter, text: string, start: Count, end?: Count): string {
  meter.spend(text.length)
  if (end !== undefined && end < start) throw new Fault('a substring ends before it starts')
  return text.slice(offsetOf(text, start), end === undefined ? undefined : offsetOf(text, end))
}

/** At most `most` pieces, of which the last is the rest. A negative count is no limit. */
function split(meter: Meter, text: string, separator: string, most: Count = -1): string[] {
  payForSearch(meter, text, separator)
  const limit = whole(most)
  if (limit === 0 || (text === '' && separator === '')) return []
  const pieces: string[] = []
  let start = 0
  while (pieces.length + 1 !== limit) {
    const end = separator === '' ? start + widthAt(text, start) : text.indexOf(separator, start)
    if (end < 0 || end >= text.length) break
    meter.make(2 * COST.item)
    pieces.push(text.slice(start, end))
    start = end + separator.length
  }
  pieces.push(text.slice(start))
  return pieces
}

function join(meter: Meter, list: List, separator = ''): string {
  for (const item of list) {
    if (typeof item !== 'string') throw new Fault('join takes a list of strings')
    meter.make(1 + item.length + separator.length)
  }
  return list.join(separator)
}

function replace(meter: Meter, text: string, old: string, fresh: string, most: Count = -1): string {
  const times = whole(most)
  if (times === 0) return text
  if (old !== '') return join(meter, split(meter, text, old, times < 0 ? -1 : times + 1), fresh)
  // The empty string stands before each code point, and at the end.
  const pieces = ['', ...split(meter, text, '', times)]
  if (times < 0 || pointsBefore(text, text.length) < times) pieces.push('')
  return join(meter, pieces, fresh)
}

const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

/** Flips the case of the 26 letters from `first` on. In UTF-8 no other character has such a byte. */
function flipCase(first: string) {
  const from = first.charCodeAt(0)
  const flipped = Uint8Array.from({ length: 256 }, (_, byte) =>
    byte >= from && byte < from + 26 ? byte ^ 32 : byte
  )
  return (meter: Meter, text: string): string => {
    meter.make(COST.conversion + 2 * text.length)
    const bytes = encoder.encode(text)
    for (let at = 0; at < bytes.length; at++) bytes[at] = flipped[bytes[at] ?? 0] ?? 0
    return decoder.decode(bytes)
  }
}

function gatherText(meter: Meter, value: Value | undefined, lines: string[]): void {
  meter.spend(COST.item)
  if (value === undefined) return
  if (typeof value === 'string') lines.push(value)
  else if (isNumber(value)) {
    meter.spend(COST.number)
    lines.push(String(value))
  } else if (value instanceof Uint8Array) {
    meter.make(COST.conversion + value.length)
    lines.push(decoder.decode(value))
  } else if (isList(value)) for (const item of value) gatherText(meter, item, lines)
  else if (isMap(value)) {
    for (const key of meter.keys(value)) {
      lines.push(key)
      gatherText(meter, value[key], lines)
    }
  }
}

function allText(meter: Meter, value: Value): string {
  if (typeof value === 'string') return value
  const lines: string[] = []
  gatherText(meter, value, lines)
  return join(meter, lines, '\n')
}

const trim = standard('a.trim()', 'a string cannot be trimmed')
const quote = standard('strings.quote(a)', 'a string cannot be quoted')
const format = standard('a.format(b)', 'a format does not fit its values')

function formatted(meter: Meter, template: string, values: List): string {
  meter.spend(COST.conversion + 32 * template.length)
  const scalars = values.map((value) => {
    if (typeof value === 'object' && value !== null)
      throw new Fault('format takes strings, numbers, bools and null')
    meter.spend(COST.locale + (typeof value === 'string' ? 32 * value.length : 0))
    return value
  })
  return String(format(template, scalars))
}

export const STRINGS: Overload[] = [
  ...['size', '.size'].flatMap((name) => [
    overload(name, ['string'], 'int', (meter, text) => {
      meter.scan(text.length)
      return pointsBefore(text, text.length)
    }),
    overload(name, ['bytes'], 'int', (_, bytes) => BigInt(bytes.length)),
    overload(name, ['list'], 'int', (_, list) => BigInt(list.length)),
    overload(name, ['map'], 'int', (meter, map) => BigInt(meter.keys(map).length))
  ]),
  ...['matches', '.matches'].map((name) => overload(name, ['string', 'string'], 'bool', matches)),
  // One policy binds every step of a workflow, whether it gives text or JSON.
  ...['matches', '.matches'].flatMap((name) =>
    (['list', 'map'] as const).map((kind) =>
      overload(name, [kind, 'string'], 'bool', (meter, value, pattern) =>
        matches(meter, allText(meter, value), pattern)
      )
    )
  ),
  overload('.contains', ['string', 'string'], 'bool', (meter, text, sought) => {
    payForSearch(meter, text, sought)
    return text.includes(sought)
  }),
  ...(['startsWith', 'endsWith'] as const).map((method) =>
    overload(`.${method}`, ['string', 'string'], 'bool', (meter, text, part) => {
      meter.read(part.length)
      return text[method](part)
    })
  ),
  ...(['indexOf', 'lastIndexOf'] as const).flatMap((method) => [
    overload(`.${method}`, ['string', 'string'], 'int', search(method)),
    overload(`.${method}`, ['string', 'string', 'number'], 'int', search(method))
  ]),
  overload('.charAt', ['string', 'number'], 'string', (meter, text, position) => {
    const rest = substring(meter, text, position)
    return rest.slice(0, widthAt(rest, 0))
  }),
  overload('.substring', ['string', 'number'], 'string', substring),
  overload('.substring', ['string', 'number', 'number'], 'string', substring),
  overload('.split', ['string', 'string'], 'list', split),
  overload('.split', ['string', 'string', 'number'], 'list', split),
  overload('.join', ['list'], 'string', join),
  overload('.join', ['list', 'string'], 'string', join),
  overload('.replace', ['string', 'string', 'string'], 'string', replace),
  overload('.replace', ['string', 'string', 'string', 'number'], 'string', replace),
  overload('.lowerAscii', ['string'], 'string', flipCase('A')),
  overload('.upperAscii', ['string'], 'string', flipCase('a')),
  overload('.trim', ['string'], 'string', (meter, text) => {
    meter.spend(4 * COST.item + text.length)
    return String(trim(text))
  }),
  overload('.format', ['string', 'list'], 'string', formatted),
  overload('strings.quote', ['string'], 'string', (meter, text) => {
    meter.spend(COST.conversion + 32 * text.length)
    return String(quote(text))
  }),
  overload('text', ['dyn'], 'string', allText)
]
