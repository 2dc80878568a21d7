import { Mistake, quoted } from '../../text/mistake.js'
import { suggestion } from '../../text/suggestion.js'
import type { Entry } from '../../text/yaml-entry.js'

const ROUTER = 'router'

export interface Graph {
  /** The modules that the engine runs, in upstream's order, each with all those whose results it gets. */
  steps: Map<string, string[]>
  /** The module whose result is the run's. */
  output: string
  isRouted: boolean
}

interface Vertex {
  id: string
  wording: string
}

/** Each module's downstream ones, in the file's order. */
type Edges = Map<string, { id: string; offset: number }[]>

export function readGraph(entry: Entry | undefined, modules: Vertex[], root: Entry): Graph {
  const ids = modules.map(({ id }) => id)
  const edges = edgesOf(entry, ids)
  if (edges.size === 0) {
    if (ids.includes(ROUTER)) return { steps: new Map([[ROUTER, []]]), output: ROUTER, isRouted: true }
    const example = `{${JSON.stringify(ids[0])}: []}`
    throw (entry ?? root).mistake(
      `Nothing would run. Give a "graph", such as ${example}, or a module "${ROUTER}".`
    )
  }
  const order = orderOf(edges)
  const steps = new Map<string, string[]>()
  for (const id of order) {
    const wording = modules.find((module) => module.id === id)?.wording ?? ''
    // Upstream runs one module at a time, so code there can read a result to which no edge leads.
    const isRead = (other: string): boolean =>
      edges.get(other)?.some((next) => next.id === id) === true ||
      [`"${other}"`, `'${other}'`].some((mention) => wording.includes(mention))
    const earlier = new Set(
      [...steps].flatMap(([other, before]) => (isRead(other) ? [...before, other] : []))
    )
    steps.set(
      id,
      order.filter((other) => earlier.has(other))
    )
  }
  const [output = ''] = [...edges.keys(), ...order].filter((id) => (edges.get(id) ?? []).length === 0)
  return { steps, output, isRouted: false }
}

function edgesOf(entry: Entry | undefined, ids: string[]): Edges {
  const edges: Edges = new Map()
  if (entry === undefined || (entry.kind === 'list' && entry.items('"graph"').length === 0)) return edges
  if (entry.kind !== 'map') throw entry.mistake('"graph" must be an object, as in {"a": ["b"], "b": []}.')
  const known = (id: string, offset: number): { id: string; offset: number } => {
    if (ids.includes(id)) return { id, offset }
    throw new Mistake(offset, `The graph names ${quoted(id)}, which is not a module. ${suggestion(id, ids)}`)
  }
  for (const { key, at, value } of entry.pairs('"graph"')) {
    if (!value.isEmpty && value.kind !== 'list')
      throw value.mistake(`What follows ${quoted(key)} must be a list of ids, in [ and ].`)
    const items = value.isEmpty ? [] : value.items('This')
    edges.set(
      known(key, at).id,
      items.map((item) => known(item.text('An id'), item.offset))
    )
  }
  return edges
}

/** Breadth first from the modules that nothing leads to, as upstream does. */
function orderOf(edges: Edges): string[] {
  const waiting = new Map([...edges.keys()].map((id) => [id, 0]))
  for (const { id } of [...edges.values()].flat()) waiting.set(id, (waiting.get(id) ?? 0) + 1)
  const order = [...waiting].flatMap(([id, count]) => (count === 0 ? id : []))
  for (const done of order) {
    waiting.delete(done)
    for (const { id } of edges.get(done) ?? []) {
      const left = (waiting.get(id) ?? 0) - 1
      waiting.set(id, left)
      if (left === 0) order.push(id)
    }
  }
  if (waiting.size > 0) throw cycleAmong([...waiting.keys()], edges)
  return order
}

/** Each of the `stuck` modules waits for another of them, so going upstream must come round. */
function cycleAmong(stuck: string[], edges: Edges): Mistake {
  const path = stuck.slice(0, 1)
  for (;;) {
    const edgeFrom = (id: string): { offset: number } | undefined =>
      edges.get(id)?.find((next) => next.id === path[0])
    const before = stuck.find(edgeFrom) ?? ''
    if (path.includes(before)) {
      const cycle = [before, ...path.slice(0, path.indexOf(before) + 1)].join(' → ')
      const advice = `Remove an edge, or loop in a "${ROUTER}" module.`
      return new Mistake(edgeFrom(before)?.offset ?? 0, `The graph has a cycle: ${cycle}. ${advice}`)
    }
    path.unshift(before)
  }
}
