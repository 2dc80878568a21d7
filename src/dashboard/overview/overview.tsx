import type { JSX } from 'preact'
import { json } from '../api.js'
import { count, counted, duration, sentence } from '../format.js'
import { useLoaded } from '../loading.js'
import { usePage } from '../paging.js'
import { Facts, Figures, Page, Panel } from '../parts/layout.js'
import { Empty, When } from '../parts/notices.js'
import { Id, Text } from '../parts/text.js'
import { linkTo } from '../place.js'
import { useLogRevision, useSession } from '../session.js'
import type { ActivityView, Peer, Status, Task } from '../shapes.js'
import { FIRST_CALL, TaskTable } from '../traces/task-table.js'
import { ActivityCharts } from './activity.js'
import { PeerMap } from './peer-map.js'

const LATEST_CALLS = 8

export function OverviewView(): JSX.Element | null {
  const { status, pulse } = useSession()
  const activity = useLoaded('activity', (signal) => json<ActivityView>('/v1/activity', { signal }), pulse)
  const peers = useLoaded('peers', (signal) => json<{ peers: Peer[] }>('/v1/peers', { signal }), pulse)
  const calls = usePage<Task>('/v1/tasks', 'tasks', { limit: LATEST_CALLS }, useLogRevision())
  if (status === undefined) return null
  const total = activity.value?.total
  return (
    <Page title="Overview" lead={<Id id={status.did} what="this node's DID" whole />}>
      <Figures
        of={[
          ['Peers', count(status.peers), `${counted(status.catalog, 'advert')} from others`],
          [
            'Calls in 10 minutes',
            total ? count(total.calls) : '–',
            `${count(status.running)} running here now`
          ],
          [
            'Median latency',
            total?.p50 === undefined ? '–' : duration(total.p50),
            total?.p95 === undefined ? 'No recent calls' : `95% within ${duration(total.p95)}`
          ],
          [
            'Errors',
            total ? count(total.errors) : '–',
            total?.calls ? `${((100 * total.errors) / total.calls).toFixed(1)}% of calls` : 'No recent calls'
          ]
        ]}
      />
      <div class="split level">
        <Panel title="Activity" aside="Last 10 minutes">
          <When loaded={activity}>{(value) => <ActivityCharts activity={value} />}</When>
        </Panel>
        <Panel title="Peers" aside={<a href={linkTo('members')}>List</a>}>
          <When loaded={peers}>
            {({ peers: all }) =>
              all.length > 0 ? (
                <PeerMap peers={all} />
              ) : (
                <Empty icon="members" title="This node is alone" command="pervasive start --peer ADDRESS">
                  Start another node with one of the addresses below. <code>pervasive doctor</code> says why
                  none connects.
                </Empty>
              )
            }
          </When>
        </Panel>
      </div>
      <Panel title="Live calls" aside={<a href={linkTo('traces')}>All traces</a>} flush>
        <When loaded={calls}>
          {({ rows }) =>
            rows.length > 0 ? (
              <TaskTable label="Live calls" tasks={rows} />
            ) : (
              <Empty icon="traces" title="No calls yet" command={FIRST_CALL}>
                Try a capability from <a href={linkTo('catalog')}>the catalog</a>, or from a terminal.
              </Empty>
            )
          }
        </When>
      </Panel>
      <Identity status={status} />
    </Page>
  )
}

function Identity({ status }: { status: Status }): JSX.Element {
  const { did, addresses, overlay, network, exposed, capabilities } = status
  return (
    <Panel title="This node">
      <Facts
        of={{
          Identity: <Id id={did} what="this node's DID" whole />,
          Addresses:
            addresses.length === 0
              ? 'None: it only dials out'
              : addresses.map((address) => <Id key={address} id={address} what="the address" whole />),
          Overlay: (
            <>
              <Text>{overlay}</Text>, {status.private ? 'private' : 'open'}
            </>
          ),
          Network: `${network === 'lan' ? 'LAN' : sentence(network)}, ${exposed ? 'reaches beyond this machine' : 'on this machine only'}`,
          Serves: (
            <a href={linkTo('catalog', undefined, { provider: did })}>
              {counted(capabilities.length, 'capability', 'capabilities')}
            </a>
          )
        }}
      />
    </Panel>
  )
}
