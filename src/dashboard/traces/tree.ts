import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { grouped } from '../grouping.js'
import type { Task } from '../shapes.js'

/** The parent of the tasks that nothing in the trace delegated. */
export const TOP = ''

export interface Tree {
  byId: Map<string, Task>
  /** By parent, oldest first. */
  children: Map<string, Task[]>
  /** In milliseconds since 1970. */
  start: number
  end: number
}

export type Row = { depth: number } & (
  { task: Task; children: number } | { parent: string; page: number; of: number }
)

/** Which page of a task's children the reader chose, from 0, or that they are put away. */
export type Unfolding = ReadonlyMap<string, number | 'shut'>

export const isTrouble = ({ status, denied }: Task): boolean =>
  denied !== undefined || !['completed', 'open'].includes(status)

/** A provider's clock may be behind its requester's. */
export function spanOf({ time, receipt }: Task): [start: number, end: number] {
  const start = Date.parse(time)
  return [start, Math.max(start, Date.parse(receipt?.ended ?? time))]
}

export function treeOf(tasks: Task[]): Tree {
  const byId = new Map(tasks.map((task) => [task.id, task]))
  const inOrder = tasks.toSorted((one, other) => +(one.time > other.time) - +(one.time < other.time))
  const spans = tasks.map(spanOf)
  return {
    byId,
    children: grouped(inOrder, (task) => parentOf({ byId }, task)),
    start: spans.reduce((first, [start]) => Math.min(first, start), Infinity),
    end: spans.reduce((last, [, end]) => Math.max(last, end), -Infinity)
  }
}

function parentOf({ byId }: Pick<Tree, 'byId'>, { parent }: Task): string {
  return parent !== undefined && byId.has(parent) ? parent : TOP
}

/** These tasks and all above them. Parents are named by hash, so there is no cycle. */
export function withAncestors(tree: Tree, tasks: Task[]): Set<string> {
  const ids = new Set<string>()
  for (const first of tasks) {
    for (
      let task: Task | undefined = first;
      task && !ids.has(task.id);
      task = tree.byId.get(parentOf(tree, task))
    )
      ids.add(task.id)
  }
  return ids
}

/**
 * The rows in view: at most a page of each task's children. Where the reader has not chosen, that is the page with a
 * task of `pinned`, or else the first for as long as the rows are few. So their number does not grow with the trace.
 */
export function rowsOf(tree: Tree, chosen: Unfolding, pinned: Set<string>, only?: Set<string>): Row[] {
  const size = DASHBOARD_LIMITS.rows
  const rows: Row[] = []
  let budget = 2 * size
  const childrenOf = (id: string): Task[] => {
    const all = tree.children.get(id) ?? []
    return only === undefined ? all : all.filter((task) => only.has(task.id))
  }
  function add(parent: string, children: Task[], depth: number): void {
    const at = children.findIndex(({ id }) => pinned.has(id))
    const wanted = chosen.get(parent) ?? (at >= 0 ? Math.floor(at / size) : budget > 0 ? 0 : 'shut')
    if (wanted === 'shut') return
    const page = Math.max(0, Math.min(wanted, Math.ceil(children.length / size) - 1))
    const shown = children.slice(page * size, (page + 1) * size)
    if (!chosen.has(parent)) budget -= shown.length
    if (children.length > size) rows.push({ depth, parent, page, of: children.length })
    for (const task of shown) {
      const own = childrenOf(task.id)
      rows.push({ depth, task, children: own.length })
      if (own.length > 0) add(task.id, own, depth + 1)
    }
  }
  add(TOP, childrenOf(TOP), 0)
  return rows
}
