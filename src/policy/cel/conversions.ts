import { COST, type Meter } from './meter.js'
import { type Overload, overload } from './overload.js'
import { Fault, int, kindOf, Type } from './values.js'

const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

/** JavaScript would read an empty string as 0 and a word as NaN, and a rule could then hold by accident. */
function spelled(meter: Meter, text: string, kind: string, form: RegExp): string {
  meter.spend(COST.item + text.length)
  if (!form.test(text)) throw new Fault(`a string is not ${kind}`)
  return text
}

export const CONVERSIONS: Overload[] = [
  ...(['bool', 'int', 'double', 'string', 'bytes', 'timestamp', 'duration', 'dyn'] as const).map((kind) =>
    overload(kind, [kind], kind, (_, value) => value)
  ),
  overload('type', ['dyn'], 'type', (_, value) => new Type(kindOf(value))),
  overload('bool', ['string'], 'bool', (meter, text) =>
    /^[1tT]/.test(spelled(meter, text, 'a bool', /^(?:[01tf]|true|True|TRUE|false|False|FALSE)$/))
  ),
  overload('int', ['double'], 'int', (_, value) => {
    if (!Number.isFinite(value)) throw new Fault('an int overflowed')
    return int(BigInt(Math.trunc(value)))
  }),
  overload('int', ['string'], 'int', (meter, text) =>
    int(BigInt(spelled(meter, text, 'an int', /^[+-]?\d{1,32}$/)))
  ),
  overload('double', ['int'], 'double', (_, value) => Number(value)),
  overload('double', ['string'], 'double', (meter, text) =>
    Number(spelled(meter, text, 'a double', /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/))
  ),
  ...(['bool', 'number'] as const).map((kind) =>
    overload('string', [kind], 'string', (meter, value) => {
      meter.spend(COST.number)
      return String(value)
    })
  ),
  overload('string', ['bytes'], 'string', (meter, bytes) => {
    meter.make(COST.parsing + bytes.length)
    try {
      return decoder.decode(bytes)
    } catch {
      throw new Fault('bytes are not UTF-8')
    }
  }),
  overload('bytes', ['string'], 'bytes', (meter, text) => {
    meter.make(COST.conversion + 3 * text.length)
    return encoder.encode(text)
  })
]
