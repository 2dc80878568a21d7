import { isReflectMessage } from '@bufbuild/protobuf/reflect'
import { create, isMessage } from '@bufbuild/protobuf'
import { DurationSchema, TimestampSchema } from '@bufbuild/protobuf/wkt'
import { RULE_LIMITS } from '../../objects/limits.js'
import { standard } from './library.js'
import { COST, type Meter } from './meter.js'
import { type Overload, overload } from './overload.js'
import { Fault, Time, whole } from './values.js'

const MILLISECOND = 1_000_000n
const SECOND = 1000n * MILLISECOND
const DAY_MS = 86_400_000

const RANGES = {
  // The years 1 to 9999.
  timestamp: [-62_135_596_800n * SECOND, 253_402_300_800n * SECOND],
  duration: [-(2n ** 63n), 2n ** 63n]
} as const

function time(kind: Time['kind'], nanos: bigint): Time {
  const [first, end] = RANGES[kind]
  if (nanos < first || nanos >= end) throw new Fault(`a ${kind} is out of range`)
  return new Time(kind, nanos)
}

export function timestampAt(milliseconds: number): Time {
  return time('timestamp', BigInt(Math.floor(milliseconds)) * MILLISECOND)
}

/** Rounds down, also before 1970. */
function unitsSinceEpoch({ nanos }: Time, unit: bigint): bigint {
  return nanos / unit - (nanos % unit < 0n ? 1n : 0n)
}

function reader(kind: Time['kind'], schema: typeof TimestampSchema | typeof DurationSchema): Overload {
  const fault = `a string is not a ${kind}`
  const read = standard(`${kind}(a)`, fault)
  return overload(kind, ['string'], kind, (meter, text) => {
    meter.spend(COST.parsing)
    const value = text.length > 0 && text.length <= RULE_LIMITS.timeLength ? read(text) : undefined
    if (!isReflectMessage(value) || !isMessage(value.message, schema)) throw new Fault(fault)
    return time(kind, value.message.seconds * SECOND + BigInt(value.message.nanos))
  })
}

const write = standard('string(a)', 'a time cannot be written')

function written(meter: Meter, value: Time): string {
  meter.spend(COST.parsing)
  const seconds = value.kind === 'timestamp' ? unitsSinceEpoch(value, SECOND) : value.nanos / SECOND
  const schema = value.kind === 'timestamp' ? TimestampSchema : DurationSchema
  return String(write(create(schema, { seconds, nanos: Number(value.nanos - seconds * SECOND) })))
}

/** As `+01:00`, or with seconds for the local mean times of the past. */
function zoneOffset(meter: Meter, zone: string, at: number): string {
  meter.spend(COST.locale)
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' })
    return format.format(at).split('GMT')[1] || '+00:00'
  } catch {
    throw new Fault('a time zone is not known')
  }
}

/** A date whose UTC fields are the clock and calendar of `zone`. The machine's own zone plays no part. */
function wallClock(meter: Meter, value: Time, zone = '+00:00'): Date {
  meter.spend(COST.conversion + zone.length)
  const at = Number(unitsSinceEpoch(value, MILLISECOND))
  const offset = /^[+-]?\d\d:\d\d$/.test(zone) ? zone : zoneOffset(meter, zone, at)
  const [hours = 0, minutes = 0, seconds = 0] = offset.match(/\d\d/g)?.map(Number) ?? []
  return new Date(at + (/^[+\d]/.test(offset) ? 1000 : -1000) * (hours * 3600 + minutes * 60 + seconds))
}

const CALENDAR: Record<string, (date: Date) => number> = {
  getFullYear: (date) => date.getUTCFullYear(),
  getMonth: (date) => date.getUTCMonth(),
  getDate: (date) => date.getUTCDate(),
  getDayOfMonth: (date) => date.getUTCDate() - 1,
  getDayOfWeek: (date) => date.getUTCDay(),
  getDayOfYear: (date) => (date.getTime() - new Date(date).setUTCMonth(0, 1)) / DAY_MS,
  getHours: (date) => date.getUTCHours(),
  getMinutes: (date) => date.getUTCMinutes(),
  getSeconds: (date) => date.getUTCSeconds(),
  getMilliseconds: (date) => date.getUTCMilliseconds()
}

const SUMS = [
  ['_+_', 'timestamp', 'duration', 'timestamp'],
  ['_+_', 'duration', 'timestamp', 'timestamp'],
  ['_+_', 'duration', 'duration', 'duration'],
  ['_-_', 'timestamp', 'duration', 'timestamp'],
  ['_-_', 'timestamp', 'timestamp', 'duration'],
  ['_-_', 'duration', 'duration', 'duration']
] as const

export const TIMES: Overload[] = [
  reader('timestamp', TimestampSchema),
  reader('duration', DurationSchema),
  overload('timestamp', ['number'], 'timestamp', (_, seconds) =>
    time('timestamp', BigInt(whole(seconds)) * SECOND)
  ),
  overload('int', ['timestamp'], 'int', (_, value) => unitsSinceEpoch(value, SECOND)),
  overload('string', ['timestamp'], 'string', written),
  overload('string', ['duration'], 'string', written),
  ...SUMS.map(([name, left, right, result]) =>
    overload(name, [left, right], result, (_, one, other) =>
      time(result, name === '_+_' ? one.nanos + other.nanos : one.nanos - other.nanos)
    )
  ),
  ...Object.entries(CALENDAR).flatMap(([name, field]) => {
    const get = (meter: Meter, value: Time, zone?: string): bigint =>
      BigInt(field(wallClock(meter, value, zone)))
    return [
      overload(`.${name}`, ['timestamp'], 'int', get),
      overload(`.${name}`, ['timestamp', 'string'], 'int', get)
    ]
  }),
  overload('.getHours', ['duration'], 'int', (_, { nanos }) => nanos / (3600n * SECOND)),
  overload('.getMinutes', ['duration'], 'int', (_, { nanos }) => nanos / (60n * SECOND)),
  overload('.getSeconds', ['duration'], 'int', (_, { nanos }) => nanos / SECOND),
  overload('.getMilliseconds', ['duration'], 'int', (_, { nanos }) => (nanos % SECOND) / MILLISECOND)
]
