import type { JSX } from 'preact'
import { json } from '../api.js'
import { counted, duration, sentence } from '../format.js'
import { useLoaded } from '../loading.js'
import { Facts, Page, Panel } from '../parts/layout.js'
import { Empty, When } from '../parts/notices.js'
import { State } from '../parts/state.js'
import { type Column, Table } from '../parts/table.js'
import { Agent, Id, Text, Time } from '../parts/text.js'
import { linkTo } from '../place.js'
import { useSession } from '../session.js'
import type { Issuer, Member, Overlay, Peer } from '../shapes.js'

const SOURCES = {
  added: 'Added by command',
  option: 'Named in the settings',
  successor: 'Succeeds a trusted key'
}
const WHO: Column<{ did: string }> = ['Agent', ({ did }) => <Agent did={did} what="the DID" />]

export function MembersView(): JSX.Element {
  const { status, pulse } = useSession()
  const peers = useLoaded('peers', (signal) => json<{ peers: Peer[] }>('/v1/peers', { signal }), pulse)
  const trust = useLoaded('trust', (signal) => json<{ trusted: Issuer[] }>('/v1/trust', { signal }), pulse)
  return (
    <Page title="Members" lead="Who is in this overlay, who is connected, and whose word counts here.">
      {status?.private && <PrivateOverlay pulse={pulse} />}
      <Panel title="Connected peers" flush>
        <When loaded={peers}>
          {({ peers: rows }) =>
            rows.length === 0 ? (
              <Empty icon="overview" title="No peer is connected" command="pervasive doctor" />
            ) : (
              <Table
                label="Connected peers"
                rows={rows}
                keyOf={({ did }) => did}
                columns={[
                  WHO,
                  ['Route', ({ route }) => sentence(route)],
                  ['Address', ({ address }) => <Id id={address.replace(/\/p2p\/\w+$/, '')} whole />, 'wide'],
                  ['Work', ({ did }) => <a href={linkTo('traces', undefined, { peer: did })}>Traces</a>],
                  ['Since', ({ since }) => <Time at={since} />, 'number']
                ]}
              />
            )
          }
        </When>
      </Panel>
      <Panel title="Trusted keys" flush>
        <When loaded={trust}>
          {({ trusted }) =>
            trusted.length === 0 ? (
              <Empty icon="verify" title="No one else is trusted" command="pervasive trust add DID" />
            ) : (
              <Table
                label="Trusted agents"
                rows={trusted}
                columns={[
                  WHO,
                  ['Why', ({ source }) => SOURCES[source], 'wide'],
                  ['Key', ({ retired }) => <State is={retired ? 'retired' : 'active'} />]
                ]}
              />
            )
          }
        </When>
      </Panel>
      {!status?.private && (
        <div class="panel">
          <Empty
            icon="members"
            title="This overlay is open, and has no members"
            command="pervasive overlay create NAME"
          >
            Any node that knows its name can join. For one that admits only whom you invite, stop the daemon
            and run:
          </Empty>
        </div>
      )}
    </Page>
  )
}

function PrivateOverlay({ pulse }: { pulse: number }): JSX.Element {
  const loaded = useLoaded(
    'overlay',
    (signal) =>
      Promise.all([
        json<Overlay>('/v1/overlay', { signal }),
        json<{ members: Member[] }>('/v1/overlay/members', { signal })
      ]),
    pulse
  )
  return (
    <When loaded={loaded}>
      {([{ id, did: self, name, status, curators, threshold, lease, curated, proposals }, { members }]) => (
        <Panel title="Private overlay" aside={<State is={status} />} flush>
          <div class="inside">
            <Facts
              of={{
                Name: <Text>{name}</Text>,
                Id: <Id id={id} what="the overlay's id" />,
                Curators: `${curators.length}, of whom ${threshold} must agree to change them`,
                Proposals:
                  proposals.length > 0 && `${counted(proposals.length, 'change')} with too few votes`,
                Lease: duration(lease),
                Catalog: curated ? 'Only what a curator has approved' : 'Whatever members advertise'
              }}
            />
          </div>
          <Table
            label="Members"
            rows={members}
            keyOf={({ did }) => did}
            columns={[
              WHO,
              ['Role', ({ curator }) => (curator ? 'Curator' : 'Member')],
              ['Standing', (member) => <State is={member.status} />],
              ['Connected', ({ did, connected }) => (did === self ? '–' : connected ? 'Yes' : 'No')],
              ['Lease ends', ({ expires }) => (expires === undefined ? '–' : <Time at={expires} />), 'number']
            ]}
          />
        </Panel>
      )}
    </When>
  )
}
