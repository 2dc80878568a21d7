import type { JSX } from 'preact'
import { json } from '../api.js'
import { between } from '../format.js'
import { useLoaded } from '../loading.js'
import { usePage } from '../paging.js'
import { Page, Panel } from '../parts/layout.js'
import { Empty, When } from '../parts/notices.js'
import { State } from '../parts/state.js'
import { Pager, Table } from '../parts/table.js'
import { Id, Tags, Text, Time } from '../parts/text.js'
import { linkTo, type Place } from '../place.js'
import { useSession } from '../session.js'
import type { RunSummary, WorkflowView } from '../shapes.js'

export const titleOf = ({ name, goal }: RunSummary): string => name ?? goal ?? 'Erased run'

export function WorkflowsView({ place }: { place: Place }): JSX.Element {
  const { pulse } = useSession()
  const runs = usePage<RunSummary>('/v1/runs', 'runs', { cursor: place.query.cursor }, pulse)
  const registry = useLoaded(
    'registry',
    (signal) => json<{ workflows: WorkflowView[] }>('/v1/workflows', { signal }),
    pulse
  )
  return (
    <Page
      title="Workflows"
      lead="The runs of this node, newest first. Open one to follow it or decide a step."
    >
      <Panel title="Runs" flush>
        <When loaded={runs}>
          {({ rows, next }) => (
            <>
              {rows.length === 0 ? (
                <Empty icon="workflows" title="No runs yet" command="pervasive run FILE">
                  A workflow is a YAML file that names a goal and its steps.
                </Empty>
              ) : (
                <Table
                  label="Runs"
                  rows={rows}
                  keyOf={({ id }) => id}
                  columns={[
                    [
                      'Workflow',
                      (run) => (
                        <a class="name clamped" href={linkTo('workflows', run.id)}>
                          <Text>{titleOf(run)}</Text>
                        </a>
                      ),
                      'wide'
                    ],
                    ['Status', ({ status }) => <State is={status} />],
                    ['Run', ({ id }) => <Id id={id} />],
                    ['Took', ({ started, ended }) => (ended ? between(started, ended) : '–'), 'number'],
                    ['Started', ({ started }) => <Time at={started} />, 'number']
                  ]}
                />
              )}
              <Pager place={place} next={next} />
            </>
          )}
        </When>
      </Panel>
      <Panel title="Registered" flush>
        <When loaded={registry}>
          {({ workflows }) =>
            workflows.length === 0 ? (
              <Empty icon="catalog" title="None is registered" command="pervasive workflow add FILE" />
            ) : (
              <Table
                label="Registered workflows"
                rows={workflows}
                columns={[
                  [
                    'Workflow',
                    ({ name, description }) => (
                      <>
                        <span class="name">
                          <Text>{name}</Text>
                        </span>
                        <p class="hint">
                          <Text>{description}</Text>
                        </p>
                      </>
                    ),
                    'third'
                  ],
                  ['Uses', ({ uses }) => <Tags tags={uses} />, 'wide'],
                  ['Provided as', ({ provided }) => <Text>{provided?.name ?? '–'}</Text>],
                  ['Version', ({ version }) => <Text>{version}</Text>, 'number']
                ]}
              />
            )
          }
        </When>
      </Panel>
    </Page>
  )
}
