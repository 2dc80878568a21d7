import type { ComponentChildren, JSX } from 'preact'
import { useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { count } from '../format.js'
import { changed, type Place } from '../place.js'
import { Icon } from './icon.js'

export type Column<Row> = [
  name: string,
  cell: (row: Row) => ComponentChildren,
  kind?: 'number' | 'wide' | 'third'
]

interface TableProps<Row> {
  label: string
  rows: Row[]
  columns: Column<Row>[]
  keyOf?(row: Row): string
}

/** Shows a page of rows at a time. On a narrow screen each row is a card, headed by its first cell. */
export function Table<Row>({ label, rows, columns, keyOf }: TableProps<Row>): JSX.Element {
  const [shown, setShown] = useState<number>(DASHBOARD_LIMITS.rows)
  return (
    <div class="table">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(([name, , kind]) => (
              <th key={name} scope="col" class={kind}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, shown).map((row, index) => (
            <tr key={keyOf?.(row) ?? index}>
              {columns.map(([name, cell, kind]) => (
                <td key={name} class={kind} data-name={name}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > shown && (
        <div class="pager">
          <span>
            {count(shown)} of {count(rows.length)}
          </span>
          <button type="button" onClick={() => setShown(shown + DASHBOARD_LIMITS.rows)}>
            Show more
          </button>
        </div>
      )}
    </div>
  )
}

/** Pages by the daemon's cursors, which the link keeps. */
export function Pager({ place, next }: { place: Place; next?: string }): JSX.Element | null {
  const isFirst = place.query.cursor === undefined
  if (isFirst && next === undefined) return null
  return (
    <nav class="pager" aria-label="Pages">
      {!isFirst && (
        <a class="button" href={changed(place, { cursor: undefined })}>
          First page
        </a>
      )}
      {next !== undefined && (
        <a class="button" href={changed(place, { cursor: next })}>
          Next page
          <Icon name="next" />
        </a>
      )}
    </nav>
  )
}
