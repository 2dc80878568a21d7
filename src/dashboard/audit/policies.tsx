import type { JSX } from 'preact'
import { json } from '../api.js'
import { duration, sentence } from '../format.js'
import { useLoaded } from '../loading.js'
import { Page, Panel } from '../parts/layout.js'
import { Empty, When } from '../parts/notices.js'
import { STAGES } from '../parts/receipt.js'
import { State } from '../parts/state.js'
import { Table } from '../parts/table.js'
import { Agent, Id, Tags, Text } from '../parts/text.js'
import { useSession } from '../session.js'
import type { Policy } from '../shapes.js'

export function PoliciesView(): JSX.Element {
  const loaded = useLoaded(
    'policies',
    (signal) => json<{ policies: Policy[] }>('/v1/policies', { signal }),
    useSession().pulse
  )
  return (
    <Page
      title="Policies"
      lead="The signed rules that were added here, and those that a curator made mandatory."
    >
      <When loaded={loaded}>
        {({ policies }) =>
          policies.length === 0 ? (
            <div class="panel">
              <Empty icon="policies" title="No policies" command="pervasive policy add FILE">
                A policy's rules are checked on both sides of a call, and each decision goes in the receipt.
              </Empty>
            </div>
          ) : (
            policies
              .toSorted((one, other) => +(other.status === 'active') - +(one.status === 'active'))
              .map((policy) => <PolicyPanel key={policy.cid} policy={policy} />)
          )
        }
      </When>
    </Page>
  )
}

function PolicyPanel({ policy }: { policy: Policy }): JSX.Element {
  const { cid, name, version, description, issuer, scope, mode, mandatory, labels, retention, rules } = policy
  const traits = [
    `Scope: ${scope}`,
    mode === 'enforce' ? 'Enforced' : 'Only observes',
    ...(mandatory ? ['Mandatory'] : []),
    ...(retention === undefined ? [] : [`Erases data after ${duration(retention)}`]),
    ...labels.filter((label) => label !== name).map((label) => `Label: ${label}`)
  ]
  return (
    <Panel title={name} aside={<State is={policy.status} />} flush>
      <div class="inside">
        {description && (
          <p>
            <Text>{description}</Text>
          </p>
        )}
        <div class="byline">
          <Tags tags={traits} />
          <span>
            Version <Text>{version}</Text>
          </span>
          <span>
            Issuer: <Agent did={issuer} />
          </span>
          <Id id={cid} what="the policy's CID" />
        </div>
      </div>
      {rules.length > 0 && (
        <Table
          label="Rules"
          rows={rules}
          columns={[
            [
              'Rule',
              ({ id, stage }) => (
                <>
                  <span class="name">
                    <Text>{id}</Text>
                  </span>
                  <p class="hint">{sentence(STAGES[stage])}</p>
                </>
              ),
              'third'
            ],
            [
              'Requires',
              ({ require, reason }) => (
                <div>
                  <code>
                    <Text>{require}</Text>
                  </code>
                  <p class="hint">{reason && <Text>{reason}</Text>}</p>
                </div>
              ),
              'wide'
            ]
          ]}
        />
      )}
    </Panel>
  )
}
