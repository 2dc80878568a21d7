import { Content } from '../../objects/content.js'
import { isRecord } from '../../objects/data-model.js'
import { PervasiveError } from '../../objects/errors.js'
import { quoted } from '../../text/mistake.js'
import type { Path, Plan, Source, Step } from './workflow.js'

/** What the sources of a step can read. */
export interface Scope {
  inputs: Readonly<Record<string, unknown>>
  /** The values of the steps that have ended, by id. */
  steps: Readonly<Record<string, unknown>>
  item?: unknown
  carried?: unknown
  files?: unknown
}

export type Leaf = Exclude<Source, { from: 'object' | 'list' | 'items' }>

/** Fails with `INVALID_INPUT` where a path leads nowhere. */
export function resolve(source: Source, scope: Scope): unknown {
  switch (source.from) {
    case 'literal':
      return source.value
    case 'input':
      return follow(scope.inputs, [source.name, ...(source.path ?? [])], 'inputs')
    case 'step':
      return follow(scope.steps, [source.id, ...(source.path ?? [])], 'steps')
    case 'item':
      return follow(scope.item, source.path ?? [], 'item')
    case 'carried':
      return follow(scope.carried, source.path ?? [], 'result')
    case 'files':
      return scope.files ?? {}
    case 'object':
      return Object.fromEntries(
        Object.entries(source.fields).map(([key, field]) => [key, resolve(field, scope)])
      )
    case 'list':
      return source.items.map((item) => resolve(item, scope))
    case 'items':
      return itemsOf(resolve(source.of, scope))
  }
}

function follow(start: unknown, path: Path, name: string): unknown {
  let value = start
  for (const [index, key] of path.entries()) {
    if (typeof key === 'number' && Array.isArray(value) && key < value.length) value = value[key]
    else if (
      typeof key === 'string' &&
      isRecord(value) &&
      !(value instanceof Content) &&
      Object.hasOwn(value, key)
    )
      value = value[key]
    else {
      const missing = typeof key === 'number' ? `item ${key}` : `field ${quoted(key)}`
      throw new PervasiveError('INVALID_INPUT', `${name}${pathText(path.slice(0, index))} has no ${missing}`)
    }
  }
  return value
}

function pathText(path: Path = []): string {
  return path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('')
}

/** A single value is one item. */
export function itemsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [value]
}

/** The inputs, steps and other values from which a source is put together. */
export function sourcesOf(source: Source): Leaf[] {
  if (source.from === 'object') return Object.values(source.fields).flatMap(sourcesOf)
  if (source.from === 'list') return source.items.flatMap(sourcesOf)
  return source.from === 'items' ? sourcesOf(source.of) : [source]
}

/** Every step, each before those in its body. `path` is its id, after those of the steps around it. */
export function* allSteps(plan: Plan, prefix = ''): Generator<{ path: string; step: Step }> {
  for (const step of plan.steps) {
    yield { path: prefix + step.id, step }
    if ('body' in step) yield* allSteps(step.body, `${prefix}${step.id}/`)
  }
}
