import type { Price, Task } from './shapes.js'

const COUNT = new Intl.NumberFormat('en')
const CLOCK = new Intl.DateTimeFormat('en', { timeStyle: 'medium', hourCycle: 'h23' })
const DATE = new Intl.DateTimeFormat('en', { dateStyle: 'medium', timeStyle: 'short', hourCycle: 'h23' })

export const count = (value: number): string => COUNT.format(value)

export function counted(value: number, noun: string, plural = `${noun}s`): string {
  return `${count(value)} ${value === 1 ? noun : plural}`
}

export function duration(milliseconds: number): string {
  const tenths = (value: number): string => count(Math.round(value * 10) / 10)
  if (milliseconds < 1) return '<1 ms'
  if (milliseconds < 999.5) return `${Math.round(milliseconds)} ms`
  if (milliseconds < 60_000) return `${tenths(milliseconds / 1000)} s`
  if (milliseconds < 3_600_000) return `${tenths(milliseconds / 60_000)} min`
  if (milliseconds < 172_800_000) return `${tenths(milliseconds / 3_600_000)} h`
  return `${tenths(milliseconds / 86_400_000)} days`
}

export function between(start: string, end: string): string {
  return duration(Date.parse(end) - Date.parse(start))
}

/** How long its provider says that it took. */
export function took({ receipt }: Pick<Task, 'receipt'>): string {
  return receipt === undefined ? '–' : between(receipt.started, receipt.ended)
}

export function size(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`
  return bytes < 2 ** 20 ? `${(bytes / 2 ** 10).toFixed(1)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`
}

export function price({ amount, unit }: Price): string {
  return /[1-9]/.test(amount) ? `${amount} ${unit}` : 'Free'
}

/** In the reader's time zone. Today's date is left out. */
export function moment(time: string | number): string {
  const date = new Date(time)
  if (Number.isNaN(date.getTime())) return String(time)
  return (date.toDateString() === new Date().toDateString() ? CLOCK : DATE).format(date)
}

/** Keys and CIDs all start alike, so the end tells them apart. */
export function shortId(id: string): string {
  const bare = id.replace(/^did:key:/, '')
  return bare.length <= 14 ? bare : `${bare.slice(0, 4)}…${bare.slice(-8)}`
}

export const sentence = (word: string): string =>
  word.charAt(0).toUpperCase() + word.slice(1).replaceAll('-', ' ')
