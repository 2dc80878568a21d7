import { isRecord } from '../objects/data-model.js'

/** Text that is the same for two values exactly when JSON Schema calls them equal. */
export function jsonKey(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(jsonKey).join(',')}]`
  if (!isRecord(value)) return JSON.stringify(value) ?? 'null'
  const members = Object.keys(value)
    .sort()
    .map((name) => `${JSON.stringify(name)}:${jsonKey(value[name])}`)
  return `{${members.join(',')}}`
}

/** Whether `value` holds nothing but what JSON can. The caller has bounded its depth. */
export function isJson(value: unknown): boolean {
  if (Array.isArray(value)) return Array.from(value).every(isJson)
  if (typeof value === 'number') return Number.isFinite(value)
  if (!isRecord(value)) return value === null || typeof value === 'string' || typeof value === 'boolean'
  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) return false
  return Object.values(value).every((member) => member === undefined || isJson(member))
}
