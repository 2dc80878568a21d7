import type { JSX } from 'preact'
import { usePage } from '../paging.js'
import { Search } from '../parts/controls.js'
import { Page } from '../parts/layout.js'
import { Empty, When } from '../parts/notices.js'
import { Pager } from '../parts/table.js'
import { Id } from '../parts/text.js'
import { go, linkTo, type Place } from '../place.js'
import { useLogRevision } from '../session.js'
import type { Task } from '../shapes.js'
import { FIRST_CALL, TaskTable } from './task-table.js'

export function TracesView({ place }: { place: Place }): JSX.Element {
  const { cursor, peer } = place.query
  const page = usePage<Task>('/v1/traces', 'traces', { cursor, peer }, useLogRevision())
  const find = (text: string): void =>
    go(
      text === '' || text.startsWith('did:')
        ? linkTo('traces', undefined, { peer: text })
        : linkTo('traces', text)
    )
  return (
    <Page
      title="Traces"
      lead={
        peer === undefined ? (
          'Each piece of work by its first task, newest first.'
        ) : (
          <>
            Work with <Id id={peer} />, newest first. <a href={linkTo('traces')}>Show all</a>
          </>
        )
      }
      actions={<Search label="Trace id, receipt CID or peer DID" value={peer} onSearch={find} />}
    >
      <div class="panel">
        <When loaded={page}>
          {({ rows, next }) => (
            <>
              {rows.length > 0 ? (
                <TaskTable label="Traces" tasks={rows} />
              ) : (
                <Empty
                  icon="traces"
                  title={cursor ? 'No older traces' : 'No traces yet'}
                  command={FIRST_CALL}
                >
                  Every call leaves one, with its signed receipts.
                </Empty>
              )}
              <Pager place={place} next={next} />
            </>
          )}
        </When>
      </div>
    </Page>
  )
}
