import type { JSX } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits-dashboard.js'
import { count, counted, duration, took } from '../format.js'
import { Icon } from '../parts/icon.js'
import { lookOf } from '../parts/state.js'
import { spelt, Text } from '../parts/text.js'
import { changed, type Place } from '../place.js'
import type { Task } from '../shapes.js'
import { rowsOf, spanOf, type Tree, withAncestors } from './tree.js'

const DEEPEST_INDENT = 8

interface WaterfallProps {
  tree: Tree
  place: Place
  selected: Task
  /** Leaves out every other task. */
  only?: Set<string>
  onSelect(): void
}

/** Each task as a bar in time, with the work that it delegated beneath it. */
export function Waterfall({ tree, place, selected, only, onSelect }: WaterfallProps): JSX.Element {
  const [opened, setOpened] = useState(new Map<string, number>())
  const rows = useMemo(
    () => rowsOf(tree, opened, withAncestors(tree, [selected]), only),
    [tree, opened, selected, only]
  )
  const open = (id: string, children: number): void => setOpened(new Map(opened).set(id, children))
  const length = Math.max(1, tree.end - tree.start)
  const share = (time: number): string => `${(100 * time) / length}%`

  return (
    <div class="waterfall">
      <div class="axis" aria-hidden="true">
        <span>0</span>
        <span>{duration(length)}</span>
      </div>
      <ol aria-label="Tasks">
        {rows.map((row, index) => {
          const indent = { paddingInlineStart: `${Math.min(row.depth, DEEPEST_INDENT) * 14}px` }
          if ('hidden' in row) {
            const more = (opened.get(row.parent) ?? DASHBOARD_LIMITS.rows) + DASHBOARD_LIMITS.rows
            return (
              <li key={`more ${row.parent}`} class="more">
                <button type="button" onClick={() => open(row.parent, more)}>
                  Show more
                </button>
                {counted(row.hidden, 'task')} not shown
              </li>
            )
          }
          const { task, children, depth } = row
          const { tone, icon, label } = lookOf(task.denied ? 'deny' : task.status)
          const isOpen = (rows[index + 1]?.depth ?? 0) > depth
          const [start, end] = spanOf(task)
          return (
            <li key={task.id} aria-level={depth + 1} class={task === selected ? 'selected' : undefined}>
              <span class="label" style={indent}>
                {children > 0 ? (
                  <button
                    type="button"
                    class="bare"
                    aria-expanded={isOpen}
                    aria-label={`${counted(children, 'task')} under ${spelt(task.capability.name)}`}
                    onClick={() => open(task.id, isOpen ? 0 : DASHBOARD_LIMITS.rows)}
                  >
                    <Icon name="next" />
                  </button>
                ) : (
                  <i class="leaf" />
                )}
                <span class={`glyph ${tone}`} role="img" aria-label={label}>
                  <Icon name={icon} />
                </span>
                <a
                  href={changed(place, { task: task.id })}
                  aria-current={task === selected}
                  onClick={onSelect}
                >
                  <Text>{task.capability.name}</Text>
                </a>
                {children > 0 && <small>{count(children)}</small>}
              </span>
              <span class="lane" aria-hidden="true">
                <i
                  class={tone}
                  style={{
                    left: share(start - tree.start),
                    width: share((task.status === 'open' ? tree.end : end) - start)
                  }}
                />
              </span>
              <small>{took(task)}</small>
            </li>
          )
        })}
      </ol>
    </div>
  )
}
