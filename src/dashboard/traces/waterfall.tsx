import type { JSX } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { count, counted, duration, took } from '../format.js'
import { showValue } from '../parts/controls.js'
import { Icon } from '../parts/icon.js'
import { lookOf } from '../parts/state.js'
import { spelt, Text } from '../parts/text.js'
import { changed, type Place } from '../place.js'
import type { Task } from '../shapes.js'
import { rowsOf, spanOf, type Tree, type Unfolding, withAncestors } from './tree.js'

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
  const [opened, setOpened] = useState<Unfolding>(new Map())
  const rows = useMemo(
    () => rowsOf(tree, opened, withAncestors(tree, [selected]), only),
    [tree, opened, selected, only]
  )
  const open = (id: string, page: number | 'shut'): void => setOpened(new Map(opened).set(id, page))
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
          if ('page' in row)
            return <Pages key={`pages ${row.parent}`} {...row} onTurn={(page) => open(row.parent, page)} />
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
                    onClick={() => open(task.id, isOpen ? 'shut' : 0)}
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

function Pages({ page, of, onTurn }: { page: number; of: number; onTurn(page: number): void }): JSX.Element {
  const size = DASHBOARD_LIMITS.rows
  const pages = Math.ceil(of / size)
  return (
    <li class="pages">
      <span>
        {count(page * size + 1)}–{count(Math.min(of, (page + 1) * size))} of {counted(of, 'task')}
      </span>
      <button
        type="button"
        class="bare"
        aria-label="Earlier tasks"
        aria-disabled={page === 0}
        onClick={() => onTurn(page - 1)}
      >
        <Icon name="back" />
      </button>
      <input
        ref={(input) => showValue(input, String(page + 1))}
        type="number"
        aria-label={`Page, of ${pages}`}
        min={1}
        max={pages}
        onChange={(event) => onTurn(Math.trunc(Number(event.currentTarget.value)) - 1)}
      />
      <button
        type="button"
        class="bare"
        aria-label="Later tasks"
        aria-disabled={page === pages - 1}
        onClick={() => onTurn(page + 1)}
      >
        <Icon name="next" />
      </button>
    </li>
  )
}
