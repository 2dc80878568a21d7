import { grouped } from '../grouping.js'
import type { Step } from '../shapes.js'

/** A step, or a place where the edges from one pass through a layer. */
export interface Slot {
  path: string
  step?: Step
  layer: number
  /** Its middle, from the graph's middle. */
  x: number
}

export interface Graph {
  slots: Slot[]
  /** Each joins one layer to the next. */
  edges: [from: Slot, to: Slot][]
  layers: number
  width: number
  stepWidth: number
}

/** The paths of the steps that one waits for. */
type Sources = (path: string) => string[]

const GAP = 16

const outerOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')))

/** The first steps inside a macro or loop wait for what it needs, and it ends after the last of them. */
function sourcesOf(steps: Step[]): Sources {
  const needs = new Map(steps.map((step) => [step.path, step.needs]))
  const needed = new Set(steps.flatMap((step) => step.needs))
  const inner = grouped(steps, ({ path }) => outerOf(path))
  const awaited = (path: string): string[] => {
    const own = needs.get(path) ?? []
    return own.length > 0 || path === '' ? own : awaited(outerOf(path))
  }
  return (path) =>
    inner.get(path)?.flatMap((step) => (needed.has(step.path) ? [] : [step.path])) ??
    awaited(path).filter((each) => needs.has(each))
}

/** Leaves out an edge that a longer way implies. */
function withoutShortcuts(sources: Sources): Sources {
  const known = new Map<string, Set<string>>()
  function above(path: string): Set<string> {
    const all = known.get(path) ?? new Set(sources(path).flatMap((each) => [each, ...above(each)]))
    known.set(path, all)
    return all
  }
  return (path) => {
    const direct = sources(path)
    const implied = new Set(direct.flatMap((each) => [...above(each)]))
    return direct.filter((each) => !implied.has(each))
  }
}

/** Puts each step one layer below the last that it waits for, so that no edge crosses a step. */
export function graphOf(steps: Step[], stepWidth: number): Graph {
  const sources = withoutShortcuts(sourcesOf(steps))
  const depths = new Map<string, number>()
  function depthOf(path: string): number {
    const depth = depths.get(path) ?? Math.max(-1, ...sources(path).map(depthOf)) + 1
    depths.set(path, depth)
    return depth
  }

  const slots = new Map<string, Slot>()
  const edges: Graph['edges'] = []
  for (const step of steps) {
    const layer = depthOf(step.path)
    slots.set(`${layer} ${step.path}`, { path: step.path, step, layer, x: 0 })
  }
  function slotAt(path: string, layer: number): Slot {
    const known = slots.get(`${layer} ${path}`)
    if (known) return known
    const passage = { path, layer, x: 0 }
    slots.set(`${layer} ${path}`, passage)
    edges.push([slotAt(path, layer - 1), passage])
    return passage
  }
  for (const { path } of steps) {
    const layer = depthOf(path)
    for (const source of sources(path)) edges.push([slotAt(source, layer - 1), slotAt(path, layer)])
  }

  const into = grouped(edges, ([, to]) => to)
  const pull = (slot: Slot): number =>
    (into.get(slot) ?? []).reduce((sum, [from], _, all) => sum + from.x / all.length, 0)
  const layers = [...grouped(slots.values(), ({ layer }) => layer)].sort(([one], [other]) => one - other)
  const widthOf = ({ step }: Slot): number => (step ? stepWidth : 0) + GAP
  let width = 0
  for (const [, layer] of layers) {
    layer.sort((one, other) => pull(one) - pull(other))
    const whole = layer.reduce((sum, slot) => sum + widthOf(slot), 0)
    let left = -whole / 2
    for (const slot of layer) {
      slot.x = left + widthOf(slot) / 2
      left += widthOf(slot)
    }
    width = Math.max(width, whole)
  }
  return { slots: layers.flatMap(([, layer]) => layer), edges, layers: layers.length, width, stepWidth }
}
