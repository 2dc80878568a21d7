import { DASHBOARD_LIMITS } from '../../objects/limits-dashboard.js'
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

export type Row = { depth: number } & ({ task: Task; children: number } | { parent: string; hidden: number })

export const isTrouble = ({ status, denied }: Task): boolean =>
  denied !== undefined || !['completed', 'open'].includes(status)

/** A provider's clock may be behind its requester's. */
export function spanOf({ time, receipt }: Task): [start: number, end: number] {
  const start = Date.parse(time)
  return [start, Math.max(start, Date.parse(receipt?.ended ?? time))]
}

export function treeOf(tasks: Task[]): Tree {
  const byId = new Map(tasks.map((task) => [task.id, task]))
  const tree: Tree = { byId, children: new Map(), start: Infinity, end: -Infinity }
  for (const task of tasks.toSorted((one, other) => +(one.time > other.time) - +(one.time < other.time))) {
    const parent = parentOf(tree, task)
    const siblings = tree.children.get(parent) ?? []
    siblings.push(task)
    tree.children.set(parent, siblings)
    const [start, end] = spanOf(task)
    tree.start = Math.min(tree.start, start)
    tree.end = Math.max(tree.end, end)
  }
  return tree
}

function parentOf({ byId }: Tree, { parent }: Task): string {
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
 * The rows in view. `opened` has how many children the reader chose to see of a task. Others are open for as long as
 * the rows are few, so the cost does not grow with the trace. Tasks in `pinned` show unless their parent is shut.
 */
export function rowsOf(
  tree: Tree,
  opened: Map<string, number>,
  pinned: Set<string>,
  only?: Set<string>
): Row[] {
  const rows: Row[] = []
  let budget = 2 * DASHBOARD_LIMITS.rows
  const childrenOf = (id: string): Task[] => {
    const all = tree.children.get(id) ?? []
    return only === undefined ? all : all.filter((task) => only.has(task.id))
  }
  function add(parent: string, children: Task[], depth: number): void {
    const chosen = opened.get(parent)
    if (chosen === 0) return
    const most = chosen ?? (budget > 0 ? DASHBOARD_LIMITS.rows : 0)
    const shown = children.filter(({ id }, index) => index < most || pinned.has(id))
    if (chosen === undefined) budget -= shown.length
    for (const task of shown) {
      const own = childrenOf(task.id)
      rows.push({ depth, task, children: own.length })
      if (own.length > 0) add(task.id, own, depth + 1)
    }
    if (shown.length > 0 && shown.length < children.length)
      rows.push({ depth, parent, hidden: children.length - shown.length })
  }
  add(TOP, childrenOf(TOP), 0)
  return rows
}
