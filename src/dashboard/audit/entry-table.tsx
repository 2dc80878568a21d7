import type { JSX } from 'preact'
import { count } from '../format.js'
import { Table } from '../parts/table.js'
import { Agent, Id, Time } from '../parts/text.js'
import { linkTo } from '../place.js'
import type { LogEntry } from '../shapes.js'

export function EntryTable({ entries }: { entries: LogEntry[] }): JSX.Element {
  return (
    <Table
      label="Log entries"
      rows={entries}
      keyOf={({ cid }) => cid}
      columns={[
        [
          'Entry',
          ({ index, type }) => (
            <>
              <span class="ordinal">{count(index)}</span>
              <span class="name">{type}</span>
            </>
          ),
          'wide'
        ],
        ['CID', ({ cid }) => <Id id={cid} />],
        ['Peer', ({ peer }) => <Agent did={peer} />],
        [
          'Trace',
          ({ trace, cid }) =>
            trace === null ? (
              '–'
            ) : (
              <a href={linkTo('traces', cid)}>
                <Id id={trace} />
              </a>
            )
        ],
        ['Appended', ({ time }) => <Time at={time} />, 'number']
      ]}
    />
  )
}
